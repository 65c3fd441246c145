"""The way that always works, for a file whose plant is not read."""

from collections.abc import Iterator
from contextlib import contextmanager

from morgan_search.errors import InputError

_IN_MATLAB = (
    "call morgan.design(sys) or morgan.solve(sys), from the folder that `morgan-search matlab` "
    "prints, or save the plant alone: save('plant.mat', 'sys', '-v7')"
)
_FROM_SIMULINK = (
    f"a Simulink model is not read. In MATLAB, sys = linearize('{{stem}}'); then {_IN_MATLAB}"
)
_FROM_PYTHON = (
    "Python files are never parsed or run. In Python, call morgan_search.design(sys) or "
    "morgan_search.solve((A, B, C)), or save the plant: "
    "numpy.savez('plant.npz', A=A, B=B, C=C, D=D)"
)

FROM_SCRIPT = f"What always works: run the script in MATLAB or Octave, then {_IN_MATLAB}"

NOT_READ = {
    **dict.fromkeys([".py", ".ipynb"], _FROM_PYTHON),
    **dict.fromkeys([".slx", ".mdl"], _FROM_SIMULINK),
}
"""By the suffix of a file that is refused unopened."""


class OptionError(InputError):
    """The file was read and an option is at fault, so another way to read it would not help."""


@contextmanager
def blaming_options() -> Iterator[None]:
    """Mark any complaint as one about the options."""
    try:
        yield
    except InputError as error:
        raise OptionError(str(error)) from None
