"""What the report's charts share. A chart is a Plotly figure as plain data, with a note."""

import html
import math
from typing import Any, TypeAlias

from dlba.arrays import Floats

Json: TypeAlias = dict[str, Any]

INK, MUTED, FAINT, BLUE, ORANGE = "#1c2733", "#5d6b7a", "#ccd4dd", "#1f5fa8", "#e07b1a"


def chart(
    traces: list[Json], axes: dict[str, Json], note: str, labels: tuple[Json, ...] = ()
) -> Json:
    layout = {
        "margin": {"l": 10, "r": 10, "t": 26, "b": 10},
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
        "annotations": labels,
        **axes,
    }
    return {"data": traces, "layout": layout, "note": note}


def axis(title: str) -> Json:
    return {
        "title": {"text": literal(title), "standoff": 8},
        "automargin": True,
        "gridcolor": "#edf0f4",
        "zeroline": False,
        "tickmode": "auto",
        "exponentformat": "e",
        "minexponent": 6,
        "separatethousands": True,
    }


def literal(text: str) -> str:
    """Plotly reads tags, links among them, in its labels."""
    return html.escape(text, quote=False)


def series(values: Floats) -> list[float | None]:
    """JSON has no NaN; null makes a gap in a line."""
    return [value if math.isfinite(value) else None for value in values.tolist()]
