"""The certificate that a stable decoupled loop needs more states than a plant has."""

from morgan_search.proof.steps import Fields
from morgan_search.synthesis.unstable_zeros import UnstableZeros
from morgan_search.version import FORMAT


def prove_too_few_states(zeros: UnstableZeros) -> Fields:
    """It holds for the plant with any number of integrators below `zeros.necessary`."""
    return {
        "kind": "too_few_states",
        "format": FORMAT,
        "essential_orders": list(zeros.degrees),
        "unstable_zeros": [zeros.unstable_count(channel) for channel in zeros.channels],
        "stable_zeros": zeros.stable_count,
    }
