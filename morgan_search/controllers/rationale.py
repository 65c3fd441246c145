"""Why a controller is as it is, as plain data: its states, its channels and its guesses."""

from dataclasses import dataclass
from typing import NamedTuple


class TransferFunction(NamedTuple):
    """gain · Π (s − zero) / Π (s − pole), with z for s in discrete time."""

    gain: float
    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]


class Order(NamedTuple):
    """The controller's states, by their purpose."""

    integrators: int = 0
    """They make the decoupling matrix regular."""
    zero_copies: int = 0
    """They give a zero that must not be cancelled to every channel that it touches."""
    filters: int = 0
    """They give a bandwidth to a channel that has a direct feedthrough."""
    model: int = 0
    """A model of the loop, which the plant is made to follow."""
    observer: int = 0
    integral: int = 0
    delays: int = 0
    """They hold past samples."""


class NeglectedInput(NamedTuple):
    """A direct effect of the inputs that was taken for zero."""

    derivatives: tuple[tuple[int, int], ...]
    """What it acts on: a combination of these pairs of an output, from 0, and a derivative."""
    size: float
    """Relative to the effect of the inputs on the states."""


class NeglectedShare(NamedTuple):
    """An output's share in the direction of a kept zero, which was taken for none."""

    output: int
    zero: complex
    size: float
    """Relative to the largest share."""


@dataclass(frozen=True)
class Rationale:
    """What the designer meant. No verdict rests on it."""

    order: Order
    saved_by_spare_inputs: int
    """How many more states it would need if spare inputs did not drive the plant's own instead."""
    channels: tuple[TransferFunction, ...]
    neglected_inputs: tuple[NeglectedInput, ...]
    neglected_shares: tuple[NeglectedShare, ...]
    rounding_coupling: float = 0
    """The typical coupling on plants that would be printed with the same digits, if it is so."""
    dead_times: tuple[float, ...] = ()
    """Of each channel, on a plant with delays. Its transfer function follows `samples_late`."""
    samples_late: tuple[int, ...] = ()
    """The whole samples by which each channel is later than its transfer function."""
    chosen: tuple[str, ...] = ()
    """What the user left open and the designer settled, in words."""
