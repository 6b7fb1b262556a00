"""Parts and their instances: which cards define each copy of a mesh, and where it stands."""

from dataclasses import dataclass, field

import numpy as np

from dlba.arrays import Floats
from dlba.problems.formats.abaqus.cards import Card, reals
from dlba.problems.formats.abaqus.keywords import CONDITIONS, PROPERTIES
from dlba.problems.formats.includes import MAX_LINES
from dlba.problems.formats.lines import Line
from dlba.problems.formats.numbering import Numbering

_LOCAL = {"SYSTEM", "NODE", "ELEMENT", "NSET", "ELSET", "RELEASE", "MPC"} | PROPERTIES
_GLOBAL_ONLY = {"STEP", "TRANSFORM", "PART", "INSTANCE", "INITIALCONDITIONS"} | CONDITIONS


@dataclass(frozen=True)
class Instance:
    """One numbering of nodes and elements. The deck's top level is an instance without a name.

    placement: the lines that translate and then rotate it.
    """

    name: str
    part: str
    cards: list[Card]
    placement: list[Line] = field(default_factory=list)

    def placed(self, points: Floats) -> Floats:
        if self.placement:
            points = points + reals(self.placement[0], 3)
        if len(self.placement) > 1:
            from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

            start, end, angle = np.split(np.array(reals(self.placement[1], 7)), [3, 6])
            if not (length := np.linalg.norm(end - start)):
                raise self.placement[1].error("the axis of rotation needs two distinct points.")
            turn = Rotation.from_rotvec((end - start) / length * angle, degrees=True)
            points = start + (points - start) @ turn.as_matrix().T
        return points

    def turned(self, vector: Floats) -> Floats:
        start, end = self.placed(np.array([np.zeros(3), vector]))
        return np.asarray(end - start)


def instances(cards: list[Card]) -> list[Instance]:
    """The deck's instances, and last its top level."""
    top, blocks = _blocks(cards)
    parts = [block for block in blocks if block[0].keyword == "PART"]
    copies = [block for block in blocks if block[0].keyword == "INSTANCE"]
    if parts and not copies:
        raise parts[0][0].line.error("no *INSTANCE places this part. Add one in an *ASSEMBLY.")
    numbering = _by_name("part", parts)
    _by_name("instance", copies)
    sizes = [sum(1 + len(card.data) for card in part) for part in parts]
    found, lines = [], 0
    for head, *own in copies:
        head.allow("NAME", "PART")
        row = numbering.row(head.need("PART").upper(), head.line)
        if (lines := lines + sizes[row]) > MAX_LINES:
            raise head.line.error(f"the instances pass the limit of {MAX_LINES:,} lines in all.")
        if len(head.data) > 2:
            raise head.data[2].error("an instance takes one translation and one rotation line.")
        part, *shared = parts[row]
        found.append(Instance(head.need("NAME"), part.need("NAME"), shared + own, head.data))
    return [*found, Instance("", "", top)]


def _blocks(cards: list[Card]) -> tuple[list[Card], list[list[Card]]]:
    """The top level's mesh cards, and each *PART or *INSTANCE card followed by its own."""
    top: list[Card] = []
    blocks: list[list[Card]] = []
    current = top
    for card in cards:
        if current is not top and card.keyword in _GLOBAL_ONLY:
            raise card.line.error(
                f"{card.title} is inside the {current[0].title} of line {current[0].line.number}."
                " Close that first, or move this to the assembly."
            )
        if card.keyword in ("PART", "INSTANCE"):
            blocks.append(current := [card])
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            current = top
        elif card.keyword in _LOCAL:
            current.append(card)
    return top, blocks


def _by_name(kind: str, blocks: list[list[Card]]) -> Numbering[str]:
    heads = [block[0] for block in blocks]
    return Numbering(kind, [h.need("NAME").upper() for h in heads], [h.line for h in heads])
