"""CROD, CONROD and CTUBE elements, with their properties and materials."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from dlba.arrays import Floats, Ints
from dlba.problems.readers.nastran.bulk import RODS, Bulk
from dlba.problems.readers.nastran.cards import Card
from dlba.problems.readers.nastran.grids import Grids
from dlba.problems.readers.numbering import Numbering, grouped
from dlba.problems.readers.place import refusal


@dataclass(frozen=True)
class Rods:
    """properties: each rod's property id; a CONROD, which has its own, has None."""

    cards: list[Card]
    ids: list[int]
    properties: list[int | None]
    ends: Ints


@dataclass(frozen=True)
class Properties:
    """The arrays are (rods,). added_masses: NSM, per length. A property is a member group."""

    areas: Floats
    torsion_constants: Floats
    added_masses: Floats
    moduli: Floats
    densities: Floats
    groups: Ints
    group_names: tuple[str, ...]


def read_rods(bulk: Bulk, grids: Grids) -> Rods:
    cards, ids, ends = [], [], []
    properties: list[int | None] = []
    for card in bulk.named(RODS):
        values = card.fields(8)
        if card.name == "CONROD":
            elements = [[values[0], None, *values[1:3]]]
        else:  # old decks have two elements on a card
            elements = [[*values[:4]], [*values[4:]]] if any(values[4:]) else [[*values[:4]]]
        for label, prop, first, second in elements:
            cards.append(card)
            ids.append(card.integer(label or ""))
            properties.append(None if prop is None else card.integer(prop, ids[-1]))
            ends += [grids.row(first or "", card), grids.row(second or "", card)]
    Numbering("element", ids, [card.line for card in cards])
    return Rods(cards, ids, properties, np.array(ends, dtype=np.int64).reshape(-1, 2))


def read_properties(bulk: Bulk, rods: Rods) -> Properties:
    property_ids, property_cards = bulk.numbered("property", ["PROD", "PTUBE"])
    material_ids, material_cards = bulk.numbered("MAT1 material", ["MAT1"])
    material = cache(lambda row: _material(material_cards[row]))
    sources: dict[str, Card] = {}
    names = []
    for card, label, prop in zip(rods.cards, rods.ids, rods.properties, strict=True):
        source = card if prop is None else property_cards[property_ids.row(prop, card.line)]
        if (card.name == "CTUBE") != (source.name == "PTUBE"):
            raise card.error(f"cannot take a {source.name}. CROD takes PROD, CTUBE takes PTUBE.")
        names.append(f"conrod-{label}" if prop is None else str(prop))
        sources[names[-1]] = source
    values = []
    for card in sources.values():
        number, *section = _section(card)
        values.append([*section, *material(material_ids.row(int(number), card.line))])
    groups, group_names = grouped(names)
    areas, torsion, added, moduli, densities = np.reshape(values, (-1, 5))[groups].T.copy()
    return Properties(areas, torsion, added, moduli, densities, groups, group_names)


def _section(card: Card) -> tuple[int, float, float, float]:
    """The material's id, the area, the torsion constant and the added mass per length."""
    if card.name == "PTUBE":
        _, material, diameter, thickness, added, far_end = card.fields(6)
        outer = card.real(diameter)
        inner = outer - 2 * (card.real(thickness) or outer / 2)
        if card.real(far_end) not in (0, outer):
            raise refusal({"a tapered PTUBE": card.line}, "Leave its OD2 blank.")
        if not 0 <= inner < outer:
            raise card.error("needs a thickness between zero and half its diameter.")
        area, torsion = math.pi / 4 * (outer**2 - inner**2), math.pi / 32 * (outer**4 - inner**4)
    else:
        material, *texts, _, added = card.fields(6 if card.name == "PROD" else 8)[-5:]
        area, torsion = map(card.real, texts)
    if area <= 0:
        raise card.error("needs an area above zero.")
    return card.integer(material), area, torsion, card.real(added)


def _material(card: Card) -> tuple[float, float]:
    _, young, shear, poisson, density, *_ = card.fields(12)
    modulus = card.real(young, 2 * card.real(shear) * (1 + card.real(poisson, -1.0)))
    if modulus <= 0:
        raise card.error("needs a modulus E above zero, or both G and NU.")
    return modulus, card.real(density, math.nan)
