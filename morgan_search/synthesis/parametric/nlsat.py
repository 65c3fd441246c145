"""The one call of z3 on parameters. It stands alone so that the worker imports little."""

from collections.abc import Sequence


def model_of(script: str, names: Sequence[str], seconds: float) -> list[str] | str | None:
    """The values as text, None if there are none, or why z3 does not know."""
    import z3

    solver = z3.Tactic("qfnra-nlsat").solver()
    solver.set(timeout=max(1, int(1000 * seconds)))
    solver.from_string(script)
    if (answer := solver.check()) != z3.sat:
        return None if answer == z3.unsat else str(solver.reason_unknown())
    values = [solver.model().eval(z3.Real(name), model_completion=True) for name in names]
    return [
        f"{x.numerator().as_string()}/{x.denominator().as_string()}"
        if z3.is_rational_value(x)
        else x.as_decimal(30).rstrip("?")
        for x in values
    ]
