"""Do the figures in a saved design agree with those that were just measured?"""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from morgan_search.verifier.measured.frequency import boundary, continuous_poles

_CLOSE = 0.01  # another machine's grids and roundings change a figure by less
_CLOSE_TO_RELEASED = 0.05  # the release that saved no requirements did not refine its peaks
_NOISE = 1e-5  # a coupling below this is rounding, of which only the order of magnitude repeats
_NO_CLAIMS = (
    *("format", "name", "reason", "warnings"),
    *("controller", "feedback", "coupling_limit", "requirements"),
)
_OF_THE_CONTROLLER = ("order",)
_OF_THE_REQUIREMENTS = (
    *("coupling", "true_delays", "between_samples"),
    *("under_errors", "disturbance_effects", "at_limits"),
)
_MEASURED_OTHERWISE = ("bandwidths", "input_peaks", "true_delays")
"""That release gave the last crossing, and missed sharp peaks. Where they differ, it is no lie."""
_BOUNDS = ("disk_margin", "tolerated_error")
_COUPLINGS = ("coupling", "between_samples", "share", "gain")


def _plain(value: Any, depth: int = 3) -> Any:
    """With doubles for the exact numbers of a file, as deep as any figure goes."""
    if isinstance(value, Mapping) and depth:
        return {key: _plain(each, depth - 1) for key, each in value.items()}
    if isinstance(value, list | tuple) and depth:
        return [_plain(each, depth - 1) for each in value]
    return float(value) if isinstance(value, Decimal) else value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _agree(key: str, saved: Any, found: Any, close: float, scale: float = 0) -> bool:
    """Whether plain data has the same shape and nearly the same numbers. JSON has no infinity."""
    if isinstance(found, Mapping):
        if found.get("share", 1) < _NOISE:  # rounding picks the output
            found = {**found, "output": saved.get("output") if isinstance(saved, Mapping) else 0}
        return isinstance(saved, Mapping) and all(
            name in found and _agree(name, value, found[name], close)
            for name, value in saved.items()
        )
    if isinstance(found, list):
        sizes = [abs(value) for value in found if _is_number(value)] + [1] * (key == "dc_gain")
        return (
            isinstance(saved, list)
            and len(saved) == len(found)
            and all(
                _agree(key, a, b, close, max(sizes, default=0))
                for a, b in zip(saved, found, strict=True)
            )
        )
    if not (_is_number(saved) and _is_number(found)):
        infinite = isinstance(found, float) and not math.isfinite(found)
        return bool(saved == found and type(saved) is type(found)) or (infinite and saved is None)
    if key in _COUPLINGS and max(saved, found) < _NOISE:
        return bool(saved >= 0 and found <= 30 * saved + _NOISE**2)
    return bool(abs(saved - found) <= close * abs(found) + _NOISE * scale * (key != "bandwidths"))


def _same_poles(saved: Any, found: list[list[float]], discrete: bool) -> bool:
    """By the values of their polynomials, since rounding scatters a multiple pole."""
    pairs = isinstance(saved, list) and all(
        isinstance(pair, list) and len(pair) == 2 and all(map(_is_number, pair)) for pair in saved
    )
    if not pairs or len(saved) != len(found):
        return False
    ours, theirs = (np.array([complex(*pair) for pair in each], complex) for each in (found, saved))
    points = boundary(
        np.minimum(abs(continuous_poles(ours, discrete)), 3 if discrete else np.inf) * 1.1, discrete
    )
    with np.errstate(all="ignore"):
        ratios = (points[:, None] - theirs) / (points[:, None] - ours)
        return bool((abs(np.exp(np.log(ratios).sum(axis=1)) - 1) < _CLOSE).all())


def compared(
    claim: Mapping[str, Any], figures: Mapping[str, Any], as_saved: bool, discrete: bool
) -> tuple[str | None, tuple[str, ...]]:
    """The first statement of the claim that is false, if any, and the keys that were not checked.

    Figures are only about the plant and, unless `as_saved` is false, the requirements for which
    they were saved.
    """
    claim = {key: _plain(value) if key in figures else value for key, value in claim.items()}
    digests, released = claim.get("plant_digests"), "requirements" not in claim
    close, open_to_check = _CLOSE_TO_RELEASED if released else _CLOSE, set(figures)

    def holds(key: str) -> bool:
        if key == "loop_poles":
            return _same_poles(claim.get(key), figures[key], discrete)
        if key == "verdict":  # an undecided result may carry a controller that works elsewhere
            return claim[key] in (figures[key], "undecided")
        saved, found = claim.get(key, math.nan), figures[key]
        if released and key in _BOUNDS and _is_number(saved) and 0 < saved < (found or 0):
            return True  # a weaker bound
        return _agree(key, saved, found, close)

    if isinstance(digests, list):
        same_plant = digests[:1] == figures["plant_digests"][:1]
        if digests != figures["plant_digests"]:
            open_to_check -= {"under_errors", "plant_digests"}
    else:
        same_plant = holds("loop_poles") and holds("dc_gain")
    if not same_plant:
        open_to_check = {"verdict", *_OF_THE_CONTROLLER}
    if not as_saved:
        open_to_check -= set(_OF_THE_REQUIREMENTS)
    if released:
        open_to_check -= {key for key in _MEASURED_OTHERWISE if key in claim and not holds(key)}
    stated = [key for key in claim if key not in _NO_CLAIMS]
    false = next((key for key in stated if key in open_to_check and not holds(key)), None)
    unchecked = tuple(str(key) for key in stated if key not in open_to_check)
    if false is None:
        return None, unchecked
    if _is_number(claim[false]) and _is_number(figures[false]):
        return (
            f"the result's {false} is {claim[false]:.3g}, and not {figures[false]:.3g}",
            unchecked,
        )
    return f"the result's {false} is not what was measured", unchecked
