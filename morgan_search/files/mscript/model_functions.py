"""The functions of MATLAB's control toolbox that make, convert and connect models."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from morgan_search.algebra.polynomials import descending
from morgan_search.errors import InputError
from morgan_search.files.mscript import arrays, connections
from morgan_search.files.mscript.arithmetic import Calculator, is_rounded
from morgan_search.files.mscript.arrays import numeric, scalar, single, whole
from morgan_search.files.mscript.container_functions import pairs, text_of
from morgan_search.files.mscript.matrix_functions import with_roots
from morgan_search.files.mscript.objects import (
    as_cell,
    as_model,
    as_system,
    as_transfer,
    get_property,
    is_ascending,
    names_of,
    set_property,
    with_coefficients,
)
from morgan_search.files.mscript.values import Array, Cell, known
from morgan_search.files.systems import Model, has_delays, reassembled, state_space
from morgan_search.files.variables import COMPUTED, TUSTIN, System, property_name
from morgan_search.limits import MAX_PADE_ORDER
from morgan_search.model.entries import exact_number, mark_rounded
from morgan_search.model.plant import time_base
from morgan_search.model.realisation import absorb_delays, minimal
from morgan_search.model.sampling import tustin, zero_order_hold
from morgan_search.model.state_space import StateSpace
from morgan_search.model.transfer import TransferFunction, TransferMatrix, pade

_METHODS = {"zoh": zero_order_hold, **dict.fromkeys(["tustin", "bilinear", "bilin"], tustin)}
_MPC_NAMES = {
    "mv": "manipulatedvariables",
    "md": "measureddisturbances",
    "ud": "unmeasureddisturbances",
    "mo": "measuredoutputs",
    "uo": "unmeasuredoutputs",
}


def _system(value: Any) -> System:
    if not isinstance(value, System):
        known(value)
        raise InputError("a model is needed here")
    return value


def _set(system: Any, *arguments: Any) -> System:
    result = _system(system)
    for name, value in pairs(list(arguments)):
        result = set_property(result, property_name(name), value)
    return result


def _completed(system: System, rest: tuple[Any, ...], period: int = 0) -> System:
    """With the sample time, which may be left out, and the properties after it."""
    system["Ts"] = rest[0] if len(rest) % 2 else scalar(period)
    if getattr(system["Ts"], "size", 1) == 0:  # ss(A, B, C, D, []) leaves the period open
        system["Ts"] = scalar(-1)
    return _set(system, *rest[len(rest) % 2 :])


def _converted(model: Model, source: Any) -> System:
    """The object for a model with the signals of `source`."""
    kinds = ("Input", "Output", "State")
    return as_system(model, {kind: names_of(source, kind) for kind in kinds})


def _state_space(letters: str, first: Any, *rest: Any, calc: Calculator) -> System:
    options = [option.lower()[:3] for option in rest if isinstance(option, str)]
    if isinstance(known(first) if len(rest) < 2 else first, System) or not rest:
        system = first if isinstance(first, System) else as_system(as_model(calc, first))
        if len(rest) == 1 and options in (["min"], ["exp"]):
            return _minreal(system, calc=calc) if options == ["min"] else system
        return _set(system, *rest)
    if letters == "ABCD" and (len(rest) < 3 or isinstance(rest[2], str)):  # as Octave allows
        count = len(list(takewhile(lambda value: not isinstance(value, str), rest)))
        missing = [arrays.identity(*numeric(first).shape)] if count == 1 else []
        rest = (*rest[:count], *missing, scalar(0), *rest[count:]) if count else rest
    if len(rest) < len(letters) - 1:
        raise InputError(f"a model is understood when it is given by {', '.join(letters)}")
    system = System(zip(letters, (first, *rest), strict=False))
    a, b, c, d = (system[letter] for letter in "ABCD")
    if letters == "ABCD" and (whole_model := reassembled(a, b, c, d)):
        system = System({COMPUTED: as_model(calc, whole_model)})
    elif all(isinstance(matrix, np.ndarray) for matrix in (a, b, c, d)) and not a.size:
        system = as_system(as_model(calc, d))
    elif all(isinstance(matrix, np.ndarray) for matrix in (b, c, d)) and d.size < 2 and not d.any():
        system["D"] = arrays.zeros(len(c), b.shape[1])
    return _completed(system, rest[len(letters) - 1 :])


def _of_one_argument(first: Any, rest: tuple[Any, ...], calc: Calculator) -> System | None:
    """`tf('s')`, `tf('z', Ts)`, `tf(sys)` and `tf(gains)`; the same for `zpk`."""
    if isinstance(known(first), str):
        if first not in ("s", "p", "z", "q"):
            raise InputError(f"the variable {first[:20]} is not understood; use s or z")
        variable = TransferMatrix.of([[TransferFunction.ratio([1, 0])]])
        return _completed(as_system(variable), rest, -1 if first in "zq" else 0)
    if rest and not isinstance(rest[0], str):
        return None
    return _set(_converted(as_transfer(calc, as_model(calc, first)), first), *rest)


def _lengths_differ(num: Cell, den: Cell) -> bool:
    return any(a.size != b.size for a, b in np.broadcast(num.grid, den.grid))


def _tf(first: Any, *rest: Any, calc: Calculator, warns: bool = True) -> System:
    if system := _of_one_argument(first, rest, calc):
        return system
    given = _completed(System(num=first, den=rest[0]), rest[1:])
    system, variable = with_coefficients(given), text_of(given.get("Variable", "s"))
    if is_ascending(given) and warns and _lengths_differ(as_cell(first), as_cell(rest[0])):
        calc.notes[
            f"With the variable {variable}, coefficients are read in ascending powers of it, as in "
            "MATLAB. Octave reads them in descending powers of z; filt means the same in both."
        ] = None
    if variable.startswith(("z", "q")) and not numeric(system["Ts"]).any():
        system["Ts"] = scalar(-1)
    as_transfer(calc, as_model(calc, System(num=system["num"], den=system["den"])))
    return system


def _filt(num: Any, den: Any, *rest: Any, calc: Calculator) -> System:
    period = () if len(rest) % 2 else (scalar(-1),)
    return _tf(num, den, *period, *rest, "Variable", "z^-1", calc=calc, warns=False)


def _zpk(first: Any, *rest: Any, calc: Calculator) -> System:
    if system := _of_one_argument(first, rest, calc):
        return system
    if len(rest) < 2:
        raise InputError("zpk needs zeros, poles and gains")
    gains = numeric(rest[1])
    num, den = (as_cell(roots, gains.shape).grid.copy() for roots in (first, rest[0]))
    if not num.shape == den.shape == gains.shape:
        raise InputError("the zeros, the poles and the gains are not equally many")
    for place, gain in np.ndenumerate(gains):
        num[place] = calc.binary("*", scalar(gain), with_roots(calc, num[place]))
        den[place] = with_roots(calc, den[place])
    return _completed(as_system(as_model(calc, System(num=Cell(num), den=Cell(den)))), rest[2:])


def _data(letters: str, value: Any, *, calc: Calculator) -> tuple[Any, ...]:
    system = _system(value)
    if "E" not in letters and ("E" in system or COMPUTED in system):
        model = as_model(calc, system)
        if isinstance(model, StateSpace) and ("E" in system or model.descriptor):
            system = as_system(replace(model, descriptor=False))
    return tuple(get_property(calc, system, name) for name in (*letters, "Ts"))


def _tfdata(value: Any, form: Any = None, *, calc: Calculator) -> tuple[Any, ...]:
    num, den, period = (get_property(calc, _system(value), k) for k in ("num", "den", "Ts"))
    if form is not None and isinstance(num, Cell) and isinstance(den, Cell) and num.grid.size == 1:
        num, den = num[0][0], den[0][0]
    return num, den, period


def _tf2ss(num: Any, den: Any, *, calc: Calculator) -> tuple[Array, ...]:
    """The controller form that MATLAB documents."""
    bottom, top = numeric(den), numeric(num)
    if len(bottom) != 1 or bottom.size < 2 or not bottom[0, 0] or top.shape[1] > bottom.size:
        raise InputError("tf2ss is understood for a proper function with a pole")
    n, top = (
        bottom.size - 1,
        arrays.join([arrays.zeros(len(top), bottom.size - top.shape[1]), top], 1),
    )
    top, bottom = (calc.binary("/", part, bottom[:, :1]) for part in (top, bottom))
    A = arrays.join([-bottom[:, 1:], arrays.identity(n - 1, n)], 0)
    C = calc.binary("-", top[:, 1:], calc.product(top[:, :1], bottom[:, 1:]))
    return A, arrays.identity(n, 1), C, top[:, :1]


def _c2d(first: Any, second: Any, third: Any = "zoh", *, calc: Calculator) -> Any:
    if not isinstance(first, System):  # the old form [Ad, Bd] = c2d(A, B, Ts)
        C = arrays.zeros(1, len(numeric(first)))
        return _c2dm(first, second, C, scalar(0), third, calc=calc)[:2]
    method, period = text_of(third).lower(), exact_number(single(second))
    if method not in _METHODS:
        raise InputError(f"c2d is understood with zoh and tustin, not with {method[:20]}")
    model = as_model(calc, first)
    if model.dt or period <= 0 or not time_base(period):
        raise InputError("c2d needs a model in continuous time and a positive period")
    model = state_space(model)
    n = model.A.height + model.B.width
    calc.spend(2000 + 50 * n**2 + n**3 * model.A.digits() * (_METHODS[method] is tustin))
    sampled = _METHODS[method](model, period)
    if _METHODS[method] is tustin:
        calc.notes[TUSTIN] = None
    rounded = sampled.rounded or is_rounded(second)
    return _converted(replace(sampled, rounded=rounded, descriptor=False), first)


def _c2dm(
    a: Any, b: Any, c: Any, d: Any, period: Any, method: Any = "zoh", *, calc: Calculator
) -> Any:
    system = _c2d(_state_space("ABCD", a, b, c, d, calc=calc), period, method, calc=calc)
    return _data("ABCD", system, calc=calc)[:4]


def _pade(first: Any, given: Any = None, *, calc: Calculator) -> Any:
    order = 1 if given is None else whole(given)
    if not 0 <= order <= MAX_PADE_ORDER:
        raise InputError(f"the order of pade must be from 0 to {MAX_PADE_ORDER}")
    if isinstance(first, System):
        G = as_transfer(calc, as_model(calc, first))
        if G.dt:
            raise InputError("pade needs a model in continuous time")
        return _converted(G.map(lambda g: g.approximated(order)), first) if G.has_delays else first
    [(num, den, _)] = pade(exact_number(single(first)), order).terms
    mark = mark_rounded if is_rounded(first) else Fraction
    return tuple(arrays.vector(list(map(mark, descending(part)))) for part in (num, den))


def _minreal(
    value: Any, tolerance: Any = arrays.EMPTY, _: Any = None, *, calc: Calculator
) -> System:
    """Only what cancels exactly goes. If anything does, MATLAB chooses new states."""
    if numeric(tolerance).size and single(tolerance) > Fraction(1, 10**6):
        raise InputError("minreal with a tolerance above 1e-6 would change the model")
    model = as_model(calc, _system(value))
    if not isinstance(model, StateSpace):
        return _converted(model, value)
    calc.spend(model.A.height**3)
    if (least := minimal(model)).A.height == model.A.height:
        return _system(value)
    return _converted(replace(least, from_transfer=True), value)


def _absorb_delay(value: Any, *, calc: Calculator) -> System:
    model = as_model(calc, _system(value))
    if not (model.dt and has_delays(model)):
        return _system(value)
    return _converted(absorb_delays(replace(state_space(model), from_transfer=True)), value)


def _set_mpc_signals(system: Any, *arguments: Any) -> System:
    """The groups that MATLAB's MPC toolbox sets. Any other signal is manipulated or measured."""
    groups: dict[str, dict[str, Any]] = {"InputGroup": {}, "OutputGroup": {}}
    for name, places in pairs(list(arguments)):
        found = [short for short, word in _MPC_NAMES.items() if name.lower() in (short, word)] or [
            short for short, word in _MPC_NAMES.items() if word.startswith(name.lower())
        ]
        if not found:
            raise InputError(f"the signal type {name[:30]} is not understood")
        side = "OutputGroup" if found[0].endswith("o") else "InputGroup"
        group = {"mv": "Manipulated", "md": "Measured", "mo": "Measured"}.get(
            found[0], "Unmeasured"
        )
        groups[side][group] = numeric(places)
    return System(_system(system) | groups)


def _connected(function: Callable[..., System], a: Any, b: Any, *, calc: Calculator) -> System:
    """One of the two may be a matrix of gains."""
    return function(calc, a if isinstance(b, System) else _system(a), b)


def _feedback(forward: Any, back: Any, sign: Any = None, *, calc: Calculator) -> System:
    if sign is not None and whole(sign) not in (1, -1):
        raise InputError("the sign of feedback must be 1 or -1")
    return connections.feedback(calc, forward, back, -1 if sign is None else whole(sign))


MODEL_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ss": partial(_state_space, "ABCD"),
    "dss": partial(_state_space, "ABCDE"),
    "tf": _tf,
    "zpk": _zpk,
    "filt": _filt,
    "set": _set,
    "get": lambda system, name, *, calc: get_property(
        calc, _system(system), property_name(text_of(name))
    ),
    "ssdata": partial(_data, "ABCD"),
    "dssdata": partial(_data, "ABCDE"),
    "tfdata": _tfdata,
    "tf2ss": _tf2ss,
    "c2d": _c2d,
    "c2dm": _c2dm,
    **dict.fromkeys(["pade", "padecoef"], _pade),
    "minreal": _minreal,
    "absorbDelay": _absorb_delay,
    "setmpcsignals": _set_mpc_signals,
    "series": lambda a, b, *, calc: _connected(connections.multiply, b, a, calc=calc),
    "parallel": partial(_connected, connections.add),
    "feedback": _feedback,
    "append": lambda first, *rest, calc: connections.join(calc, [_system(first), *rest], None),
}
