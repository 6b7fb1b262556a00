"""One design with every limit worked out: one of a results file, or one that the user gives."""

import json
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dlba.arrays import Floats, Texts
from dlba.balancer.strategies import create_strategy
from dlba.driver.identity import stored_study
from dlba.errors import DlbaError, InputError
from dlba.problems.formats.schedule import FIXED, table_path
from dlba.problems.protocol import Dataset
from dlba.problems.sizing import datasets
from dlba.problems.sizing.build import problem_of
from dlba.problems.sizing.calculation import Calculation, calculate
from dlba.problems.sizing.given import given_model
from dlba.problems.sizing.mode_shapes import Modes, modes_of
from dlba.problems.sizing.model import SizingModel
from dlba.problems.sizing.spec import TrussSpec
from dlba.problems.sizing.stored import MARKER, file_digests
from dlba.results.decision import (
    AT_NOMINAL,
    PROBABILITY,
    as_ratios,
    is_mechanical,
    limit_labels,
    over_nominal,
)
from dlba.results.reader import Results
from dlba.results.rebuilt import rebuilt_model
from dlba.results.stability import stability_warning
from dlba.results.tables import stored_dataset
from dlba.results.wording import counted, percent
from dlba.runtime.master import Master
from dlba.runtime.runner import LocalExecutor
from dlba.study.schema import Study

_SPARE_MODES = 3
_MOST_UNASKED_MEMBERS = 20_000
ROUND_OFF = 1e-9
"""A search may end exactly on a limit, and another order of the sums must not fail that design."""


@dataclass(frozen=True)
class Verdict:
    """title: the design in a sentence, such as `design 3`. source: where it comes from.

    constraints: as the study judges them. risk: the validated probability of breaking a limit,
    with one row, if it is known. files: the digests of the inputs, by path.
    versions: those of the packages that found the design.
    """

    title: str
    source: str
    study: Study
    model: SizingModel
    design: Floats
    constraints: Floats
    risk: Dataset | None
    notes: tuple[str, ...]
    files: dict[str, str]
    versions: dict[str, str] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        """The constraints', as in a results file."""
        return [column.name for column in datasets.layout(self.model).constraints]

    @cached_property
    def labels(self) -> list[str]:
        """The constraints', for people. That of a design code names its governing check."""
        labels = limit_labels(self.study.model_dump(), self.names, self.model.units.length)
        for limit, (clause, _) in self.calculation.worst_members.items():
            if not self.names[limit].startswith(clause.verification.name):
                labels[limit] += f": {clause.verification.name}"
        return labels

    @cached_property
    def ratios(self) -> Floats:
        units = [column.unit for column in datasets.layout(self.model).constraints]
        return as_ratios(self.constraints, units)

    @property
    def feasible(self) -> bool:
        return bool((self.ratios <= 1 + ROUND_OFF).all())

    @property
    def passes(self) -> bool:
        """A design that buckles as a whole does not, even if the study sets no limit on that."""
        return self.feasible and self.critical[0] >= 1

    @cached_property
    def ranking(self) -> list[int]:
        """The constraints, the largest first. One that is no utilisation is last, if it holds."""
        counts = is_mechanical(self.names) | (self.ratios > 1 + ROUND_OFF)
        return list(np.argsort(np.where(counts, -self.ratios, np.inf), kind="stable").tolist())

    @property
    def sentence(self) -> str:
        limit = self.ranking[0]
        where, _, combination = self.place(limit)
        place = f", at {where}" * bool(where) + f" in {combination}" * bool(combination)
        worst = f"{percent(self.ratios[limit])} of {self.labels[limit]!r}{place}"
        if self.calculation.gaps:
            return f"FAILS: {self.title} has members that dlba's code checks do not cover."
        if not self.feasible:
            broken = counted(int((self.ratios > 1 + ROUND_OFF).sum()), "limit")
            return f"FAILS: {self.title} breaks {broken}. It reaches {worst}."
        if not self.passes:
            return f"UNSTABLE, although {self.title} keeps the study's limits. It reaches {worst}."
        if self.nominal_warning:
            return f"PASSES on the mean, but NOT at nominal values. On the mean it reaches {worst}."
        return f"PASSES: {self.title} keeps every limit of the study. It reaches {worst}."

    def place(self, limit: int) -> tuple[str, str, str]:
        """The member or node that governs a constraint, its section, and the combination."""
        found, model = self.calculation, self.model
        if worst := found.worst_members.get(limit):
            clause, place = worst
            bar, combination = clause.bars[place], model.loading.names[clause.combinations[place]]
            return f"member {model.structure.bar_ids[bar]}", str(self.sections[bar]), combination
        for movement in found.movements:
            if movement.constraint == limit:
                ids = model.structure.node_ids
                nodes = ids[np.unique(movement.freedoms // 3 % len(ids))].tolist()
                where = f"node{'s' * (len(nodes) > 1)} {', '.join(nodes)}"
                return where, "", model.loading.names[movement.combination]
        if (bound := model.limits.whole.stability) and bound.constraint == limit:
            factors = {n: mode.value for n, mode in self.modes.buckling.items()}
            least = min(set(factors) & set(bound.combinations.tolist()), key=factors.__getitem__)
            return "", "", model.loading.names[least]
        return "", "", ""

    @property
    def weight(self) -> float:
        return float(self.model.weights(self.design[None])[0])

    @cached_property
    def sections(self) -> Texts:
        """(bars,), their names."""
        names, own = (
            self.model.variables.member_names(self.design),
            self.model.structure.section_names,
        )
        return names if own is None else np.where((names == FIXED) & (own != ""), own, names)

    @cached_property
    def areas(self) -> Floats:
        """(bars,), nominal."""
        variables = self.model.variables
        return np.asarray(variables.areas(self.design[None])[0, variables.sets])

    @cached_property
    def weights(self) -> Floats:
        """(bars,)."""
        structure = self.model.structure
        return self.model.units.weight_scale * structure.densities * structure.lengths * self.areas

    @cached_property
    def calculation(self) -> Calculation:
        """At the nominal values, or at the means where the limits are on the mean."""
        return calculate(self.model, self.design, self.model.reference)

    @cached_property
    def nominal(self) -> Calculation | None:
        """Where `calculation` is at the means."""
        model = self.model
        return calculate(model, self.design, model.random.nominal) if model.on_the_mean else None

    @cached_property
    def modes(self) -> Modes:
        """Every combination's buckling, and the limited frequencies or those of a small model."""
        model, whole = self.model, self.model.limits.whole
        names, factors = model.loading.names, model.loading.factors
        is_small = len(model.structure.bars) <= _MOST_UNASKED_MEMBERS
        limited = whole.stability.combinations.tolist() if whole.stability else []
        combinations: dict[bytes, int] = {}  # those that differ only in their sway buckle alike
        for number in [*limited, *range(len(names))]:
            combinations.setdefault(factors[number].tobytes(), number)
        count = whole.modes + _SPARE_MODES * bool(is_small or whole.modes)
        if not (count or combinations):
            return Modes([], {}, is_plane=False)
        return modes_of(model, self.design, count, sorted(combinations.values()))

    @property
    def warnings(self) -> list[str]:
        ids = self.model.structure.bar_ids
        gaps = [
            f"dlba's code checks do not cover {counted(len(bars), 'member')}, such as "
            f"{ids[bars[0]]}: {reason}. They count as failed. Choose other sections, or check them "
            "yourself and set their group's code to none."
            for reason, bars in self.calculation.gaps.items()
        ]
        return [*self.stability_warning, *self.nominal_warning, *gaps, *self.notes]

    @property
    def critical(self) -> tuple[float, str]:
        """The least critical load factor and its combination. It is infinite if there is none."""
        if (number := self.modes.critical) is None:
            return np.inf, ""
        return self.modes.buckling[number].value, self.model.loading.names[number]

    @cached_property
    def stability_warning(self) -> list[str]:
        keys, is_frame = self.model.spec.model_dump(), self.model.structure.beams is not None
        return stability_warning(keys, is_frame, self.title, *self.critical)

    @cached_property
    def nominal_warning(self) -> list[str]:
        if self.nominal is None or self.nominal.peaks.max() <= 1 + ROUND_OFF or not self.feasible:
            return []
        peaks = self.nominal.peaks
        return [
            f"{over_nominal(self.title, peaks.max(), self.labels[peaks.argmax()])} {AT_NOMINAL}"
        ]


def stored_verdict(results: Results, index: int) -> Verdict:
    """On a design of the front."""
    model, risk = rebuilt_model(results), None
    if PROBABILITY in results:
        whole = stored_dataset(results, PROBABILITY)
        risk = Dataset(whole.values[[index]], whole.columns, whole.attributes)
    files = file_digests(model.spec) if MARKER not in results else _stored_files(results)
    notes = tuple(dict.fromkeys([*model.notes, *results["notices"].tolist()]))
    if results.status != "complete":
        notes = (f"The run in {results.path.name} is unfinished.", *notes)
    design, constraints = results.designs[index], results.constraints[index]
    if results["front/reduced"][index]:
        constraints, _ = _evaluated(stored_study(results), model, design, with_risk=False)
    return Verdict(
        f"design {index}",
        results.path.name,
        stored_study(results),
        model,
        design,
        constraints,
        risk,
        notes,
        files,
        json.loads(results.attributes()["versions"]),
    )


def given_verdict(study: Study, design: str | None, with_risk: bool) -> Verdict:
    """On these sections, or else on the model's own, by the evaluation that a run makes."""
    if not isinstance(study.problem, TrussSpec):
        raise InputError("problem.type: only a structure can be checked. Use dlba run.")
    model = given_model(study.problem, study.uncertainty, study.sample_seed, design)
    only, table = np.zeros(model.variables.count), table_path(design or "")
    constraints, risk = _evaluated(study, model, only, with_risk)
    files = file_digests(model.spec, *filter(None, [table]))
    title, source = "the model", "the model's own sections"
    if design is not None:
        title, source = "the given design", table.name if table else "sections from a list"
    return Verdict(title, source, study, model, only, constraints, risk, model.notes, files)


def _evaluated(
    study: Study, model: SizingModel, design: Floats, with_risk: bool
) -> tuple[Floats, Dataset | None]:
    """The constraints by the full model, and the risk if it is asked for or limited."""
    problem = problem_of(model, study.solver.model_copy(update={"subdomains": [1]}))
    with closing(LocalExecutor(problem)) as executor:
        master, risk = Master(executor, create_strategy()), None
        outcome = master.run(problem.verify(design[None]))
        if outcome.reasons:
            raise DlbaError(f"the design could not be analysed: {outcome.reasons[0]}")
        if model.random.validation_samples and (with_risk or study.uncertainty.reliability):
            risk = master.run(problem.postprocess(design[None])).get(PROBABILITY)
    constraints, allowed = outcome.evaluations.constraints[0], study.uncertainty.failure_probability
    if allowed and risk and risk.values[0, 1] > allowed:  # a run would drop it from its front
        constraints[-1] = np.log10(risk.values[0, 0] / allowed)
    return constraints, risk


def _stored_files(results: Results) -> dict[str, str]:
    return dict(json.loads(results.attributes(MARKER)["files"]))
