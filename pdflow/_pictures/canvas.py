"""What every picture shares: a check before the work, and a figure that is saved whole or not at all."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

from pdflow._checks import import_extra
from pdflow._errors import InputError
from pdflow._formats.files import FilePath, is_path, suffix, write_chunks
from pdflow._text import escape_lines

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
GREY = "#B0B0B0"

_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 130


def _format(path: FilePath) -> str:
    """An open file that has no name gets PNG."""
    return suffix(path)[1:] or ("" if is_path(path) else "png")


def check_drawable(path: FilePath | None) -> None:
    """Raise InputError now for what would stop `drawing` after the work."""
    if path is not None and _format(path) not in _FORMATS:
        raise InputError(f"{path}: a chart's name must end in .png, .svg or .pdf")
    import_extra("matplotlib", "plot", "a picture")


@contextlib.contextmanager
def drawing(path: FilePath | None, title: str, inches: tuple[float, float]) -> Iterator[Any]:
    """Yield a matplotlib Figure, and save it as `path`, unless that is None, if the block ends well."""
    check_drawable(path)
    from matplotlib.figure import Figure  # not pyplot, which looks for a display and keeps every figure

    figure = Figure(figsize=inches, layout="constrained")
    figure.suptitle(title, fontsize=11)
    yield figure
    _make_literal(figure)
    if path is not None:
        figure.savefig(picture := io.BytesIO(), format=_format(path), dpi=_DOTS_PER_INCH)
        write_chunks(path, [picture.getvalue()])


def _make_literal(figure: Any) -> None:
    """A user's name may hold characters that SVG forbids, or dollar signs, which Matplotlib takes for mathematics."""
    from matplotlib.axis import Tick
    from matplotlib.text import Text

    tick_labels = {label for tick in figure.findobj(Tick) for label in (tick.label1, tick.label2)}
    for text in figure.findobj(Text):
        if text not in tick_labels:  # a log axis writes its powers as mathematics
            text.set_text(escape_lines(text.get_text()))
            if "$" in text.get_text():
                text.set_parse_math(False)
