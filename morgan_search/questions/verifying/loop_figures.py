"""What a saved result says of its loop, against what the verifier finds from the gains."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from morgan_search.algebra.matrix import Field, Matrix, Poly
from morgan_search.algebra.polynomials import descending, product, simple_factors
from morgan_search.algebra.rationals import to_float, to_text
from morgan_search.errors import InputError
from morgan_search.model.groups import Groups
from morgan_search.model.plant import Plant
from morgan_search.questions.verifying.algebraic import read_number
from morgan_search.questions.verifying.claims import Claims, number
from morgan_search.render.notation import pairs
from morgan_search.synthesis.gains.loop_poles import PoleSet
from morgan_search.verifier.exact.loop import Modes, transfer_entries
from morgan_search.verifier.measured.rounded import RoundedCheck

_NOISE = 100  # by this factor an error of rounding can differ between machines
_MARGIN_SHARE = 1e-2  # a multiple pole moves this far when the gains are rounded
_INVISIBLE = 1e-12  # below this, all couplings are the same noise

_Entries = dict[tuple[int, int], tuple[Poly, Poly]]


def check_figures(
    claims: Claims, plant: Plant, F: Matrix, G: Matrix, groups: Groups, modes: Modes
) -> None:
    """The poles and the transfer functions, exactly and as doubles."""
    keys = ("poles", "transfer_functions", "interactions")
    if all(claims.get(prefix + key) is None for key in keys for prefix in ("", "exact.")):
        return
    entries = transfer_entries(plant, F, G, groups, modes)
    for prefix, convert in (("", to_float), ("exact.", to_text)):
        diagonal = [_written(entries[i, i], convert) for i in range(plant.n_outputs)]
        claims.require(f"{prefix}transfer_functions", diagonal)
        within = [
            {"output": i + 1, "reference": j + 1, **_written(entry, convert)}
            for (i, j), entry in sorted(entries.items())
            if i != j and entry[0]
        ]
        claims.require(f"{prefix}interactions", within)
    modes = _as_listed(claims.get("exact.poles.channels"), modes, groups, entries, F.field)

    def by_kind(convert: Callable[[list[Poly]], Any]) -> dict[str, Any]:
        hidden = {"uncontrollable": modes.uncontrollable, "decoupling": modes.fixed}
        found = {kind: convert(f) for kind, f in (hidden | {"plant": modes.plant}).items()}
        return found | {"channels": list(map(convert, modes.channels))}

    claims.require("exact.poles", by_kind(lambda f: list(map(to_text, descending(product(f))))))
    values = by_kind(lambda factors: pairs(PoleSet.of(factors, plant.discrete).values))
    (claims.confirm if claims.get("exact.poles") is None else claims.require)("poles", values)


def _written(entry: tuple[Poly, Poly], convert: Callable[[Any], Any]) -> dict[str, Any]:
    top, bottom = (list(map(convert, descending(p) or [Fraction(0)])) for p in entry)
    return {"numerator": top, "denominator": bottom}


def _as_listed(listed: Any, modes: Modes, groups: Groups, entries: _Entries, field: Field) -> Modes:
    """A mode that one channel reaches and no output sees may be listed as a decoupling pole."""
    if not isinstance(listed, list) or len(listed) != len(groups):
        return modes
    channels, fixed = [], product(modes.fixed)
    for given, group, factors in zip(listed, groups, modes.channels, strict=True):
        whole = poles = product(factors)
        if len(group) == 1 and isinstance(given, list) and len(given) <= whole.degree():
            with suppress(InputError):
                poles = field.poly(read_number(c, field) for c in reversed(given))
        if not poles or whole % poles or poles % entries[group[0], group[0]][1]:
            poles = whole
        channels.append(simple_factors(poles))
        fixed *= whole // product(channels[-1])
    return modes._replace(channels=channels, fixed=simple_factors(fixed))


def check_in_doubles(claims: Claims, found: RoundedCheck, poles: PoleSet, discrete: bool) -> None:
    """The figures of `rounded`. Two of them are errors of rounding, which vary with the machine."""
    if claims.get("rounded") is None:
        return
    claims.require("rounded.largest_gain", found.largest_gain)
    exact = min(1 - abs(z) if discrete else -z.real for z in poles.values)
    error = abs(found.stability_margin - exact) + 1e-9 * max(map(abs, poles.values))
    if math.isfinite(error) and claims.get("rounded.stability_margin") is not None:
        miss = abs(number(claims.get("rounded.stability_margin")) - exact)
        holds = miss <= _NOISE * error + _MARGIN_SHARE * abs(exact)
        claims.settle("rounded.stability_margin", holds=holds)
    coupling = number(claims.get("rounded.coupling"))
    low, high = min(coupling, found.coupling), max(coupling, found.coupling)
    if 0 <= low <= high <= max(_NOISE * low, _INVISIBLE):
        claims.settle("rounded.coupling")
    claims.confirm("rounded.worst", found.worst)
