"""What the master asks of the ranks: each task with its items and its named results."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import DTypeLike

from dlba.arrays import Floats, Ints
from dlba.problems.protocol import Done, Kind, Rows, Steps, Work
from dlba.problems.sizing.evaluator import Evaluator, Method, Peaks
from dlba.problems.sizing.model import SizingModel
from dlba.solvers.protocol import Communicator
from dlba.solvers.reanalysis.basis import SKETCH_SIZE, sketch
from dlba.solvers.reanalysis.shared_factor import snapshot


@dataclass(frozen=True)
class Workspace:
    """What a rank group performs a task with. `memory` lasts from one task to the next."""

    evaluator: Evaluator
    group: Communicator
    memory: dict[str, Any]

    @property
    def model(self) -> SizingModel:
        return self.evaluator.model


class Task(Hashable, Protocol):
    """A frozen dataclass, which travels to the ranks as `Kind.task`."""

    name: ClassVar[str]

    @property
    def method(self) -> Method: ...

    def result(self, model: SizingModel) -> DTypeLike:
        """The fields of one item's result."""

    def perform(self, space: Workspace, items: Rows, results: Rows) -> None:
        """Fill in the results, or raise `SolverError`. Collective over the group."""


@dataclass(frozen=True)
class Requests:
    """`sizes` and `memory` are those of work on a sparse solver; the rest takes one rank."""

    sizes: tuple[int, ...]
    memory: float

    def ask(self, task: Task, items: Rows, per_design: int = 1) -> Steps[Done]:
        return (yield self.work(task, items, per_design))

    def work(self, task: Task, items: Rows, per_design: int = 1) -> Work:
        name = f"{task.name} {task.method}"
        sparse = task.method.is_sparse
        kind = Kind(name, self.sizes, self.memory, task) if sparse else Kind(name, task=task)
        return Work(kind, items, per_design)


def design_items(designs: Floats, samples: Ints | int = 0) -> Rows:
    """Items with the fields `design` and `sample`, the number of a sample or of a block of them."""
    items = np.empty(len(designs), [("design", float, designs.shape[1:]), ("sample", np.int64)])
    items["design"], items["sample"] = designs, samples
    return items


def measurement(model: SizingModel) -> DTypeLike:
    """A design's `ratios` to its limits; in each of the samples its `response` and its `largest`
    ratio; and the reduced model's `errors` in each row of `SizingModel.scales`."""
    count = len(model.random.samples)
    return [
        ("ratios", float, (model.limits.count,)),
        ("response", float, (count,)),
        ("largest", float, (count,)),
        ("errors", float, (len(model.scales),)),
    ]


def summarise(model: SizingModel, peaks: Peaks, results: Rows) -> None:
    """Fill in each design's `measurement` from its peaks in `SizingModel.scales`."""
    samples = slice(int(model.at_nominal), None)
    results["ratios"] = peaks.ratios[:, 0] if model.at_nominal else peaks.ratios.mean(axis=1)
    results["response"] = peaks.response[:, samples]
    results["largest"] = peaks.ratios[:, samples].max(axis=2)
    results["errors"] = peaks.errors


@dataclass(frozen=True)
class Measure:
    """A design in all samples of the study."""

    method: Method
    name: ClassVar[str] = "design"

    def result(self, model: SizingModel) -> DTypeLike:
        return measurement(model)

    def perform(self, space: Workspace, items: Rows, results: Rows) -> None:
        model = space.model
        summarise(
            model, space.evaluator.measure(items["design"], model.scales, model.checked), results
        )


@dataclass(frozen=True)
class Analyse:
    """A design in one row of `SizingModel.scales`."""

    method: Method
    name: ClassVar[str] = "analysis"

    def result(self, model: SizingModel) -> DTypeLike:
        return [("ratios", float, (model.limits.count,)), ("response", float)]

    def perform(self, space: Workspace, items: Rows, results: Rows) -> None:
        for item, result in zip(items, results, strict=True):
            scales = space.model.scales[item["sample"][None]]
            peaks = space.evaluator.measure(
                item["design"][None], scales, space.model.checked[item["sample"][None]]
            )
            result["ratios"], result["response"] = peaks.ratios[0, 0], peaks.response[0, 0]


@dataclass(frozen=True)
class Utilisation:
    """Each bar's largest ratio in `SizingModel.reference`."""

    method: Method
    name: ClassVar[str] = "utilisation"

    def result(self, model: SizingModel) -> DTypeLike:
        return [("utilisation", float, (len(model.structure.bars),))]

    def perform(self, space: Workspace, items: Rows, results: Rows) -> None:
        model, recovery = space.model, space.evaluator.recovery
        for item, result in zip(items, results, strict=True):
            states = model.states(item["design"][None], model.reference)
            solutions = space.evaluator.solve(states, 1)
            if model.spec.second_order:
                only = replace(model.limits.whole.without_bounds(), response=None)
                found = space.evaluator.whole.respond(
                    only, item["design"][None], model.reference, (states, solutions)
                )
                solutions, states = found.solutions, found.states
            ratios = recovery.ratios(solutions, states)
            result["utilisation"] = recovery.utilisation(ratios, len(model.structure.bars))[0]


@dataclass(frozen=True)
class Nominal:
    """A design's ratios to its limits at the nominal values."""

    method: Method
    name: ClassVar[str] = "nominal"

    def result(self, model: SizingModel) -> DTypeLike:
        return [("ratios", float, (model.limits.count,))]

    def perform(self, space: Workspace, items: Rows, results: Rows) -> None:
        peaks = space.evaluator.measure(items["design"], space.model.random.nominal)
        results["ratios"] = peaks.ratios[:, 0]


@dataclass(frozen=True)
class Snapshot:
    """Vectors for the reduced basis, taken at one row of `SizingModel.scales`."""

    method: Method = Method.SHARED_FACTOR
    name: ClassVar[str] = "snapshot"

    def result(self, model: SizingModel) -> DTypeLike:
        (unknowns, patterns), columns = model.system.patterns.shape, model.loading.columns
        most = min(patterns, len(model.scales) * columns) + (model.system.term_count - 1) * columns
        return [("vectors", float, (most, unknowns))]

    def perform(self, space: Workspace, items: Rows, results: Rows) -> None:
        for item, result in zip(items, results, strict=True):
            states = space.model.crossed(item["design"][None], space.model.scales)
            vectors = snapshot(space.evaluator.operator, states.coefficients, int(item["sample"]))
            result["vectors"][: vectors.shape[1]] = vectors.T


@dataclass(frozen=True)
class Sketch:
    """The random vectors of the basis's error estimate, with the design as the reference."""

    method: Method = Method.SHARED_FACTOR
    name: ClassVar[str] = "sketch"

    def result(self, model: SizingModel) -> DTypeLike:
        return [("vectors", float, (SKETCH_SIZE, model.system.patterns.shape[0]))]

    def perform(self, space: Workspace, items: Rows, results: Rows) -> None:
        model = space.model
        for item, result in zip(items, results, strict=True):
            theta = model.states(item["design"][None], model.random.means).coefficients.theta[0]
            result["vectors"] = sketch(model.system, space.evaluator.operator, theta).T
