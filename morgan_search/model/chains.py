"""Chains of integrators: the form in which the paper writes a plant."""

from collections.abc import Sequence
from itertools import accumulate

from morgan_search.errors import InputError
from morgan_search.limits import MAX_STATES

Table = list[list[int]]
Lengths = tuple[int, ...]


def check_count(value: object, name: str, least: int, most: int) -> None:
    """Refuse anything but a whole number in this range."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= value.__index__() <= most:
        raise InputError(f"{name} must be from {least} to {most} here, not {value}")


def checked_lengths(given: Sequence[int], name: str, least: int = 1) -> Lengths:
    """The lengths of some chains, in the order given."""
    if isinstance(given, str) or not hasattr(given, "__len__") or not len(given):
        raise InputError(f"{name} must be a list of whole numbers, not {given!r}")
    for length in given:
        check_count(length, f"each entry of {name}", least, MAX_STATES)
    check_count(sum(given), f"the sum of {name}", 1, MAX_STATES)
    return tuple(map(int, given))


def chain_heads(lengths: Sequence[int]) -> list[int]:
    """The position of each chain's first state, which is the farthest from its input."""
    return list(accumulate(lengths, initial=0))[:-1]


def chain_matrices(indices: Sequence[int]) -> tuple[Table, Table]:
    """Brunovský's A and B. An index of 0 is an input that drives no state.

    >>> chain_matrices([2, 1])
    ([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [[0, 0], [1, 0], [0, 1]])
    """
    lengths = checked_lengths(indices, "indices", least=0)
    n = sum(lengths)
    A, B = [[0] * n for _ in range(n)], [[0] * len(lengths) for _ in range(n)]
    for t, (head, length) in enumerate(zip(chain_heads(lengths), lengths, strict=True)):
        for state in range(head, head + length - 1):
            A[state][state + 1] = 1
        if length:
            B[head + length - 1][t] = 1
    return A, B


def as_chains(A: Sequence[Sequence[object]], B: Sequence[Sequence[object]]) -> Lengths | None:
    """The indices of which `chain_matrices` makes this very pair, if there are any."""
    lengths: list[int] = []
    for column in zip(*B, strict=True):
        lengths.append(column.index(1) + 1 - sum(lengths) if 1 in column else 0)
    if min(lengths) < 0 or sum(lengths) != len(A):
        return None
    same = chain_matrices(lengths) == (list(map(list, A)), list(map(list, B)))
    return tuple(lengths) if same else None
