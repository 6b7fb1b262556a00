"""What each member group may be made of, and so what a design's variables mean."""

from dataclasses import dataclass, replace
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Literal

import numpy as np

from dlba.arrays import Floats, Ints, Texts
from dlba.errors import InputError
from dlba.optimizers.protocol import Space
from dlba.problems.readers.catalogue import Catalogue, read_catalogue
from dlba.problems.sizing.lookup import places
from dlba.problems.sizing.spec import Group, Sections, TrussSpec
from dlba.problems.sizing.units import Units

_BUNDLED = "chs-en10210"


@dataclass(frozen=True)
class Options:
    """A group's sections in order of area, the two ends of its range, or the one it is fixed to.

    table: (sections, 4): area, I/A^2, diameter and thickness, NaN where unknown. A fixed group's
    area is 1, as a factor on its bars' own areas.
    """

    kind: Literal["listed", "range", "fixed"]
    table: Floats
    names: tuple[str, ...] = ()

    @property
    def has_inertia(self) -> bool:
        return not np.isnan(self.table[:, 1]).any()

    @property
    def has_tubes(self) -> bool:
        return not np.isnan(self.table[:, 2]).any()


@dataclass(frozen=True)
class Members:
    """The options of every group. Each group that is not fixed has one design variable."""

    names: tuple[str, ...]
    options: tuple[Options, ...]

    @cached_property
    def sized(self) -> Ints:
        return np.flatnonzero([option.kind != "fixed" for option in self.options])

    @cached_property
    def space(self) -> Space:
        options = [self.options[group] for group in self.sized]
        ends = [(0, len(o.table) - 1) if o.kind == "listed" else o.table[:, 0] for o in options]
        lower, upper = np.array(ends, dtype=float).T
        return Space(lower, upper, np.array([o.kind == "listed" for o in options]))

    def properties(self, designs: Floats) -> Floats:
        """(designs, groups, 4), with the columns of `Options.table`."""
        chosen: Floats = self._table[self._starts + self._places(designs)]
        ranged = ~self.space.integer
        chosen[:, self.sized[ranged], 0] = designs[:, ranged]
        return chosen

    def section_names(self, designs: Floats) -> Texts:
        """(designs, groups). A continuous group is named by its area, and a fixed one `fixed`."""
        areas, chosen = self.properties(designs)[..., 0], self._places(designs)
        names = [
            [
                option.names[place] if option.names else f"{area:.6g}"
                for option, place, area in zip(self.options, row, sizes, strict=True)
            ]
            for row, sizes in zip(chosen, areas, strict=True)
        ]
        return np.array(names, dtype=str).reshape(len(designs), len(self.options))

    def _places(self, designs: Floats) -> Ints:
        chosen = np.zeros((len(designs), len(self.options)), dtype=np.int64)
        listed = self.space.integer
        chosen[:, self.sized[listed]] = np.rint(designs[:, listed])
        return chosen

    @cached_property
    def _table(self) -> Floats:
        return np.vstack([option.table for option in self.options])

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum([0, *(len(option.table) for option in self.options[:-1])])


def study_members(spec: TrussSpec, names: tuple[str, ...], units: Units) -> Members:
    places(list(spec.groups), names, "member group", "problem.groups")
    common = spec.sections and _options(spec.sections, units, "problem.sections")
    options = []
    for name in names:
        group = spec.groups.get(name, Group())
        if group.fixed and spec.model.nodes:
            raise InputError(
                f"problem.groups.{name}: a model in the study has no areas to leave as they are. "
                "Give the group its one area, as sections: {areas: [...]}."
            )
        if group.fixed:
            options.append(Options("fixed", _by_area([1.0], group.inertia_factor), ("fixed",)))
        elif group.sections:
            options.append(_options(group.sections, units, f"problem.groups.{name}.sections"))
        elif common:
            options.append(common)
        else:
            raise InputError(
                f"problem.sections: group {name!r} has nothing to be sized from. Add a catalogue, "
                "areas or an area_range, or mark the group as fixed."
            )
    if all(option.kind == "fixed" for option in options):
        raise InputError("problem.groups: every group is fixed. Leave at least one to be sized.")
    return Members(names, tuple(options))


def _options(spec: Sections, units: Units, key: str) -> Options:
    if spec.area_range:
        return Options("range", _by_area(list(spec.area_range), spec.inertia_factor))
    if spec.catalogue is None:
        areas = sorted(set(spec.areas or ()))
        names = tuple(f"{area:.12g}" for area in areas)
        return Options("listed", _by_area(areas, spec.inertia_factor), names)
    catalogue = _catalogue(spec.catalogue, units, key)
    kept = _allowed(catalogue, spec, key)
    shape = catalogue.inertias / catalogue.areas**2
    shape = np.where(np.isnan(shape), spec.inertia_factor or np.nan, shape)
    table = np.column_stack([catalogue.areas, shape, catalogue.diameters, catalogue.thicknesses])
    options = Options("listed", table[kept] / units.millimetres ** np.array([2, 0, 1, 1]))
    return replace(options, names=tuple(catalogue.names[row] for row in kept))


def _by_area(areas: list[float], inertia_factor: float | None) -> Floats:
    return np.array([[area, inertia_factor or np.nan, np.nan, np.nan] for area in areas])


def _catalogue(path: Path, units: Units, key: str) -> Catalogue:
    if path.name == _BUNDLED:
        path = Path(str(resources.files("dlba.configs") / f"{_BUNDLED}.csv"))
    if not path.exists():
        raise InputError(
            f"{key}.catalogue: there is no file {path}. Name a CSV file, or {_BUNDLED} for the "
            "bundled tubes."
        )
    return read_catalogue(path, units.millimetres)


def _allowed(catalogue: Catalogue, spec: Sections, key: str) -> Ints:
    kept = np.ones(len(catalogue.names), dtype=bool)
    if spec.only:
        only = places(spec.only, catalogue.names, "section", f"{key}.only")
        kept &= np.isin(np.arange(len(kept)), only)
    # The margin keeps a diameter that went through a conversion of units.
    if spec.min_diameter_mm:
        kept &= catalogue.diameters >= spec.min_diameter_mm * (1 - 1e-9)
    if spec.max_diameter_mm:
        kept &= catalogue.diameters <= spec.max_diameter_mm * (1 + 1e-9)
    if not kept.any():
        raise InputError(
            f"{key}: the catalogue has no tube within these diameters. Widen or remove "
            "min_diameter_mm and max_diameter_mm, which are in millimetres whatever the units."
        )
    return np.flatnonzero(kept)
