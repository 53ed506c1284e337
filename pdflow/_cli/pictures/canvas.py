"""What every `--plot` shares: a check before the work, and a figure that is saved whole or not at all."""

import contextlib
import importlib.util
import io
import os
from collections.abc import Iterator
from typing import Any

from pdflow._errors import InputError
from pdflow._formats.files import write_chunks

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
GREY = "#B0B0B0"

_FORMATS = ("png", "svg", "pdf")


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def check_drawable(path: str) -> None:
    """Raise InputError now for what would stop `drawing` after the work."""
    if _format(path) not in _FORMATS:
        raise InputError(f"{path}: a chart's name must end in .png, .svg or .pdf")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError('--plot needs matplotlib: pip install "pdflow[plot]", or pip install matplotlib')


@contextlib.contextmanager
def drawing(path: str, title: str, inches: tuple[float, float]) -> Iterator[Any]:
    """Yield a matplotlib Figure, and save it as `path` if the block ends well."""
    from matplotlib.figure import Figure  # not pyplot, which looks for a display and keeps every figure
    from matplotlib.text import Text

    figure = Figure(figsize=inches, layout="constrained")
    figure.suptitle(title, fontsize=11)
    yield figure
    for text in figure.findobj(Text):
        # A user's name may have dollar signs in it. A log axis's labels, which are yet to be written, need them.
        if "$" in text.get_text() and r"\mathdefault" not in text.get_text():
            text.set_parse_math(False)
    picture = io.BytesIO()
    figure.savefig(picture, format=_format(path), dpi=130)
    write_chunks(path, [picture.getvalue()])
