"""What all pictures share. They use no global state of pyplot, and need no screen."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from morgan_search.errors import import_extra
from morgan_search.files.text import FilePath
from morgan_search.writers.atomic import check_target, write_atomically

PICTURES = (".png", ".svg", ".pdf")

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#999999",
)
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""

_STYLE = {
    # Users' names stay text, whatever dollars they hold and whatever their matplotlibrc says.
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "morgan-search",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_NO_DATE = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def check_picture(path: FilePath) -> str:
    """The suffix of a picture that can be drawn and written."""
    suffix = check_target(path, PICTURES)
    import_extra("matplotlib", "plot", "a picture")
    return suffix


def _image(figure: Any, suffix: str) -> bytes:
    import matplotlib

    file = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=suffix[1:], dpi=130, metadata=_NO_DATE[suffix])
    return file.getvalue()


@contextmanager
def drawing(width: float, height: float, path: FilePath | None) -> Iterator[Any]:
    """A matplotlib figure of so many inches, which is written to `path`, if any, at the end.

    Tick labels are plain text too, so a logarithmic axis needs a formatter of its own.
    """
    suffix = None if path is None else check_picture(path)
    with import_extra("matplotlib", "plot", "a picture").rc_context(_STYLE):
        from matplotlib.figure import Figure

        figure: Any = Figure(figsize=(width, height), layout="constrained")
        # A notebook shows a bare figure only after pyplot has been imported there.
        figure._repr_png_ = partial(_image, figure, ".png")
        yield figure
        if path is not None and suffix:
            write_atomically(path, _image(figure, suffix))


def shortened(name: str, most: int = 18) -> str:
    """A user's name, cut to fit beside an axis."""
    return name if len(name) <= most else name[: most - 1] + "…"
