"""What the report's charts share. Each is drawn by Matplotlib, and goes into the page as a picture.

A charting library in the page would take longer to start than all the rest takes to draw.
"""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

INK, FAINT, BLUE, ORANGE = "#1c2733", "#ccd4dd", "#1f5fa8", "#e07b1a"
_WIDTH = 6.6  # inches; a panel shows it at about 100 pixels to the inch
_LONGEST_LABEL = 48
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "dlba",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["Segoe UI", "Helvetica", "Arial", "DejaVu Sans"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.labelpad": 6,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#edf0f4",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
}


@dataclass(frozen=True)
class Chart:
    """picture: an SVG file as a data URL.

    spots: where each design of the front is, in shares of the width and height from the top left.
    logarithmic: the same chart on logarithmic axes, where those show more.
    """

    picture: str
    note: str
    spots: list[list[float]] = field(default_factory=list)
    logarithmic: "Chart | None" = None


@contextmanager
def drawing(height: float, across: str, up: str) -> Iterator[Axes]:
    """Axes with these titles, in our style whatever the user's own Matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, in its own fonts.
        warnings.filterwarnings("ignore", r"(Glyph \d+|Matplotlib currently does not support)")
        axes = Figure((_WIDTH, height), layout="constrained").subplots()
        label(axes.xaxis, across)
        label(axes.yaxis, up)
        yield axes


def label(axis: Axis, title: str) -> None:
    axis.set_label_text(literal(title))
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_tick)


def make_logarithmic(axes: Axes, name: str, span: float) -> None:
    """The axis x or y, whose largest value is `span` times its least."""
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5) if span < 30 else (1,)))
    axis.set_major_formatter(_tick)
    axis.set_minor_formatter(NullFormatter())


def legend(axes: Axes, entries: dict[str, Artist | tuple[Artist, ...]]) -> None:
    names = [literal(name) for name in entries]
    axes.legend(entries.values(), names, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)


def picture(axes: Axes) -> str:
    figure, file = axes.figure, io.BytesIO()
    assert isinstance(figure, Figure)
    figure.savefig(
        file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()


def literal(text: str) -> str:
    """A user's name for something, short enough for a chart, and without what XML cannot hold."""
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL - 13]}\u2026{text[-12:]}"  # the end has the unit
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _tick(value: float, position: float) -> str:
    return f"{value:.12f}".rstrip("0") if 1e-7 <= abs(value) < 1e-4 else f"{value:,.10g}"
