"""*TRANSFORM: the axes in which a node's supports and loads are given."""

import numpy as np

from dlba.arrays import Floats
from dlba.problems.readers.abaqus.cards import Card, fields, real
from dlba.problems.readers.abaqus.geometry import Geometry
from dlba.problems.readers.place import Line


def read_axes(cards: list[Card], geometry: Geometry) -> dict[int, Floats]:
    axes: dict[int, Floats] = {}
    for card in cards:
        if card.keyword != "TRANSFORM":
            continue
        card.allow("NSET", "TYPE=R", "TYPE=C", "TYPE=S")
        if len(card.data) != 1:
            raise card.line.error("*TRANSFORM takes one data line, with the points a and b.")
        line, kind = card.data[0], (card.get("TYPE") or "R").upper()
        a, b = np.reshape([real(text, line) for text in fields(line, 6)], (2, 3))
        for node in geometry.pieces[-1].nodes.rows(card.need("NSET"), card.line).tolist():
            own = _axes(kind, a, b, geometry.coordinates[node], line)
            if not np.allclose(axes.setdefault(node, own), own):
                raise card.line.error(
                    f"node {geometry.node_ids[node]} already has other axes. Give it only one set."
                )
    return axes


def _axes(kind: str, a: Floats, b: Floats, point: Floats, line: Line) -> Floats:
    """Rectangular: x towards a, b in the x-y plane. Otherwise x is radial, about the axis a-b."""
    if kind == "R":
        x, y = a, _normal(_normal(a, b, line), a, line)
    else:
        y = _normal(b - a, point - a, line)
        x = np.cross(y, b - a) if kind == "C" else point - a
    x = x / np.linalg.norm(x)
    return np.array([x, y, np.cross(x, y)])


def _normal(first: Floats, second: Floats, line: Line) -> Floats:
    normal = np.cross(first, second)
    length = np.linalg.norm(normal)
    if length <= 1e-10 * np.linalg.norm(first) * np.linalg.norm(second):
        raise line.error(
            "these points define no axes: they are in line with the origin or with a node. "
            "Move one of them."
        )
    return np.asarray(normal / length)
