"""The operating points that the ranges of a plant's parameters stand for."""

from fractions import Fraction
from itertools import product

from morgan_search.model.parameters.values import nominal_values, range_of
from morgan_search.model.plant import Plant, amended

_MOST_FOR_CORNERS = 3  # ranges; each further one would double the work of a design


def operating_points(plant: Plant) -> list[Plant]:
    """For a plant at its nominal values, the plants at the corners of the ranges.

    With many ranges, each parameter goes to its two ends alone.
    """
    if (symbolic := plant.parametric) is None:
        return []
    ranges = {name: set(pair) for name in symbolic.parameters if (pair := range_of(name))}
    ends = [[(name, end) for end in sorted(both)] for name, both in ranges.items()]
    points: list[tuple[tuple[str, Fraction], ...]] = [(end,) for both in ends for end in both]
    if 1 < len(ranges) <= _MOST_FOR_CORNERS:
        points = list(product(*ends))
    nominal = nominal_values(symbolic.parameters)
    return [
        amended(
            symbolic.at(nominal | dict(point)),
            name=", ".join(f"{name} = {float(value):g}" for name, value in point),
        )
        for point in points
    ]
