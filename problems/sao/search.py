"""The master's side of `sao`: which paths there are, and which of their designs are kept.

All paths advance together in rounds. What happens in a round depends on the paths alone, so one
seed gives one front on any number of ranks.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from dlba.arrays import Bools, Floats, Ints, State
from dlba.errors import SolverError
from dlba.optimizers.protocol import Evaluations, Progress
from dlba.optimizers.ranking import nondominated
from dlba.problems.protocol import Ahead, Done, Outcome, Rows, Steps, Work
from dlba.problems.sao import reliability
from dlba.problems.sao.approximation import MOST_COUPLED
from dlba.problems.sao.path import WIDE, Advance, begin, forget, path_type, work
from dlba.problems.sizing.evaluator import Method
from dlba.problems.sizing.problem import SizingProblem

_STARTS, _FREQUENCY_STARTS = 4, 16
"""Frequencies have local optima far apart. On a dome, one start in three finds the best."""
_SCATTER_RANGE = 10.0
"""The front ends before the scatter is this many times less than the lightest design's."""
_DESCENT_VALUES = 1e4
"""A path tries further descents if it has so few bars x states x load columns + variables^2."""
_NEAR = 0.6
"""The first move limit from a start between two good designs."""
_REFILLS = 2
_LAG = 3e-3
"""A design is tried again if it is heavier than its neighbours suggest by this share."""
_LEAP = 0.02
"""A lag or a gain of this share of the weight suggests another way to carry the load."""
_CLOSE = 1e-3
_ENDS, _POINTS, _FROM_STIFFER, _FROM_LIGHTER = range(4)
"""The stages of a front. Those that refill it follow."""
_TASK_VALUES = 2e6
"""Steps are bundled into a task up to this many bars x states x load columns."""


class Sao:
    """A `GuidedSearch`. Its paths are the starts, then a scout, and then the front's other points.

    designs: the size of the front. start: the design to begin with.
    """

    def __init__(
        self, problem: SizingProblem, designs: int, seed: int, ranks: int, start: Floats | None
    ) -> None:
        self._problem, self._model, self._seed = problem, problem.model, seed
        model = self._model
        reliability.require_derivatives(model)
        self._coupled = model.variables.count <= MOST_COUPLED
        self._work = work(model)
        # One analysis of a design is not worth a basis.
        self._method = problem.method if model.random.count else problem.method.full
        cheap = self._coupled and self._work < _TASK_VALUES / 4
        self._starts = _STARTS if cheap else 1
        if cheap and model.limits.whole.frequencies and self._work < _TASK_VALUES / 80:
            self._starts = _FREQUENCY_STARTS
        points = designs - 1 if len(model.objectives) > 1 else 0
        self._paths = np.zeros(self._starts + bool(points) + points, path_type(model))
        self._paths["number"], self._paths["done"] = np.arange(len(self._paths)), True
        forget(self._paths)
        cost = self._work + model.variables.count**2
        self._patience = min(int(_DESCENT_VALUES / cost), 5) if model.variables.listed.any() else 0
        self._kept = np.full(len(self._paths), np.inf)
        """The merit of the design that was last kept from each path."""
        self._before = np.zeros(len(self._paths))
        """The merit that each path had before it began from a lighter design, or 0."""
        self._rounds, self._stage = 0, _ENDS
        self._notices: list[str] = []
        self._fraction = 0.0
        self._ahead: dict[int, Work] = {}
        """By path: its step of the next round, where that is begun already."""
        sizes, most = problem.requests.sizes, ranks // max(points, self._starts)
        wide = tuple(size for size in sizes if size <= most)
        self._requests = replace(problem.requests, sizes=wide or sizes[:1])
        self._begin(start)

    @property
    def done(self) -> bool:
        return self._stage > self._last_stage

    @property
    def progress(self) -> Progress:
        return Progress(self._rounds, 1.0 if self.done else self._fraction)

    def advance(self) -> Steps[Outcome]:
        paths = self._paths
        active = np.flatnonzero(~paths["done"])
        reduced = np.zeros(len(active), dtype=bool)
        if self._method is Method.REDUCED and len(active):
            designs = paths["design"][active].astype(float)
            _, reduced = yield from self._problem.reduced_model.measure(designs)
            yield from self._advance(active[reduced], Method.REDUCED)
        yield from self._advance(active[~reduced], self._method.full)
        if not len(active):
            yield from self._confirm()
        self._rounds += 1
        outcome = yield from self._news()
        self._plan()
        return replace(outcome, notices=(*outcome.notices, *self._notices, *self._unsettled()))

    def findings(self) -> list[str]:
        analyses = int(self._paths["analyses"].sum())
        return [f"The search analysed {analyses:,} designs, and the file keeps its best."]

    def state(self) -> State:
        counts = np.array([self._rounds, self._stage, self._fraction])
        own = {"kept": self._kept, "before": self._before, "counts": counts}
        return dict(_fields(self._paths)) | own

    def restore(self, state: State, history: Evaluations) -> None:
        for name, values in _fields(self._paths):
            values[...] = state[name]
        self._kept = np.array(state["kept"])
        self._before = np.array(state.get("before", self._before))
        rounds, stage, self._fraction = state["counts"].tolist()
        self._rounds, self._stage = int(rounds), int(stage)

    @property
    def _has_front(self) -> bool:
        return len(self._paths) > self._starts

    @property
    def _last_stage(self) -> int:
        return _FROM_LIGHTER + _REFILLS if self._has_front else _ENDS

    @property
    def _lightest(self) -> int:
        starts = self._paths[: self._starts]
        return int(np.lexsort((starts["merit"], starts["excess"]))[0])

    def _unsettled(self) -> list[str]:
        """A warning if the search gave up on a design far lighter than the one that it returns."""
        if not self.done or self._coupled:
            return []
        path = self._paths[self._lightest]
        best, last = self._model.weights(np.stack([path["best"], path["design"]]).astype(float))
        if path["excess"] or last > 0.9 * best:
            return []
        return [
            f"sao did not settle. It gave up on a design that is {1 - last / best:.0%} lighter "
            "than its lightest feasible one. Try fewer variables, or another optimizer.start."
        ]

    def _begin(self, start: Floats | None) -> None:
        space, rng = self._model.variables.space, np.random.default_rng(self._seed)
        lower, upper = np.where(
            space.integer,
            [space.lower, space.upper],
            np.log([space.lower + space.integer, space.upper + space.integer]),
        )
        for number, path in enumerate(self._paths[: self._starts]):
            share = rng.uniform(0.2, 0.9, len(lower)) if number else 0.6
            place = lower + share * (upper - lower)
            design = np.where(space.integer, np.rint(place), np.exp(place * ~space.integer))
            if start is not None and not number:
                begin(path, start, _NEAR)
            else:
                begin(path, design, WIDE)
            path["patience"] = self._patience
        if self._has_front and self._starts == 1:  # work for a second rank from the first round
            self._scout(self._paths["design"][0])

    def _advance(self, rows: Ints, method: Method) -> Steps[None]:
        if not len(rows):
            return
        cost = self._work if method is not Method.REDUCED else _TASK_VALUES / 4
        steps = int(np.clip(_TASK_VALUES / cost, 1, 10)) if self._coupled else 1
        task = Advance(method, steps, self._seed)
        # A basis may grow before any round, and wide groups are planned for whole rounds.
        if self._method is Method.REDUCED or self._requests.sizes != (1,):
            done = yield from self._requests.ask(task, self._paths[rows])
        else:
            done = yield from self._overlapped(task, rows.tolist())
        failed = np.isin(np.arange(len(rows)), list(done.failures))
        self._paths[rows[~failed]] = done.values[~failed]
        for row, reason in done.failures.items():
            path = self._paths[rows[row]]
            if not path["full"] or np.isinf(path["merit"]):
                forget(path)
            if np.isinf(self._paths["merit"]).all() and failed.all():
                raise SolverError(f"an analysis failed, so sao cannot go on: {reason}")
            path["done"] = True
            self._notices.append(f"A path of sao ended early, because an analysis failed: {reason}")

    def _overlapped(self, task: Advance, rows: list[int]) -> Steps[Done]:
        """A round's steps. A path that goes on begins its next one at once, so that no rank waits
        for the round to end. Only the scout needs news of the others first."""
        begun, self._ahead, following = self._ahead, {}, {}
        for row in rows:
            if row not in begun:
                begun[row] = self._requests.work(task, self._paths[[row]])
                yield Ahead(begun[row])
        values, failures = self._paths[rows], {}
        for place, row in enumerate(rows):
            done = yield begun[row]
            values[place] = path = done.values[0]
            if done.failures:
                failures[place] = done.failures[0]
            elif not (path["done"] or path["scout"]):
                following[row] = self._requests.work(task, done.values)
                yield Ahead(following[row])
        self._ahead = following
        return Done(values, failures)

    def _confirm(self) -> Steps[None]:
        """Analyse the reduced model's results in full, and repair those that then fail."""
        rows = np.flatnonzero(self._unconfirmed)
        for row in rows:
            begin(self._paths[row], self._paths["best"][row], 0)
            self._paths["patience"][row] = 0
            forget(self._paths[row])
        while len(rows):
            yield from self._advance(rows, self._method.full)
            rows = rows[~self._paths["done"][rows]]

    @property
    def _results(self) -> Bools:
        """The paths whose best design is one to keep."""
        paths = self._paths
        wanted = (np.arange(len(paths)) > self._starts) & np.isfinite(paths["merit"])
        wanted[self._lightest] = np.isfinite(paths["merit"][self._lightest])
        return np.asarray(wanted)

    @property
    def _unconfirmed(self) -> Bools:
        return np.asarray(self._results & ~self._paths["full"])

    @property
    def _unkept(self) -> Bools:
        return np.asarray(self._results & (self._paths["merit"] != self._kept))

    def _news(self) -> Steps[Outcome]:
        """A front keeps each path's last word. One objective keeps every improvement."""
        paths = self._paths
        final = paths["done"].copy()
        final[: self._starts] = final[: self._starts].all()
        if not self._has_front:
            final |= paths["excess"] == 0
        elif self._coupled and self._stage <= _FROM_LIGHTER:
            # The stiffest path may yet find a far lighter design with a hair more scatter. Its
            # present one would then stay on the front, as nothing would dominate it.
            final[-1] = False
        rows = np.flatnonzero(self._unkept & paths["full"] & final)
        self._kept[rows] = paths["merit"][rows]
        designs, reduced = paths["best"][rows].astype(float), np.zeros(len(rows), dtype=bool)
        return (yield from self._problem.outcome(designs, paths["measured"][rows], reduced, {}))

    def _plan(self) -> None:
        """Go on to the next stage where this one is over: the front's two ends, its other
        points, those that lag, and then its gaps."""
        paths, starts = self._paths, self._starts
        lightest = paths[self._lightest]
        self._fraction = max(self._fraction, self._estimate())
        if self._stage == _ENDS and self._has_front:
            paths["bound"][starts] = lightest["scatter"] / _SCATTER_RANGE
            # Many variables have one start, whose scatter hardly changes once it is feasible.
            known = paths["done"][:starts].all() or (not self._coupled and lightest["excess"] == 0)
            if paths["scout"][starts] and paths["done"][starts] and known:
                self._stage = _POINTS
                self._spread_points()
            elif not paths["scout"][starts]:
                self._scout(lightest["best"])
        elif paths["done"].all():
            self._pass_on()
            while _POINTS <= self._stage < self._last_stage and paths["done"].all():
                self._stage += 1
                (self._retry if self._stage <= _FROM_LIGHTER else self._refill)()
            if paths["done"].all() and not (self._unconfirmed | self._unkept).any():
                self._stage += 1

    def _scout(self, design: Floats) -> None:
        scout = self._paths[self._starts]
        scout["scout"] = True
        if "scatter" in self._model.objectives:  # the bounds on a probability are known already
            begin(scout, design, WIDE if self._coupled else _NEAR)

    def _spread_points(self) -> None:
        """Bounds in equal ratios, from the lightest design's scatter to the scout's."""
        lightest, scout, points = (
            self._paths[self._lightest],
            self._paths[self._starts],
            self._paths[self._starts + 1 :],
        )
        if lightest["excess"] == 0 and "reliability" in self._model.objectives:
            bounds = reliability.front_bounds(lightest["scatter"], len(points))
            for path, bound in zip(points, bounds, strict=True):
                self._aim(path, bound, lightest["best"], WIDE if self._coupled else _NEAR)
        if lightest["excess"] > 0 or not 0 < scout["scatter"] < lightest["scatter"] * (1 - _CLOSE):
            return
        least = max(scout["scatter"], scout["bound"])
        bounds = np.geomspace(lightest["scatter"], least, len(points) + 1)[1:] * (1 + 1e-5)
        for number, (path, bound) in enumerate(zip(points, bounds, strict=True), 1):
            start = self._between(lightest, scout, number / len(points))
            self._aim(path, bound, start, WIDE if self._coupled else _NEAR)

    def _retry(self) -> None:
        """A design above the front's convex hull may be a local optimum. The quarter that lag most
        descend again from the next stiffer design on the hull, and keep the better result. Those
        that still lag far then try the next lighter one."""
        paths = self._paths
        rows = np.flatnonzero(self._results & (paths["excess"] == 0) & (paths["scatter"] > 0))
        if len(rows) < 3 or not self._coupled or "scatter" not in self._model.objectives:
            return
        rows = rows[np.argsort(paths["scatter"][rows], kind="stable")]
        x = np.log(paths["scatter"][rows])
        y = np.log(self._model.weights(paths["best"][rows].astype(float)))
        hull = _lower_hull(x, y)
        lags = (y - np.interp(x, x[hull], y[hull])) * (rows > self._starts)
        for place in np.argsort(-lags, kind="stable")[: len(rows) // 4]:
            if self._stage == _FROM_STIFFER and lags[place] > _LAG:
                self._again(rows[place], rows[hull[hull < place][-1]])
            elif self._stage == _FROM_LIGHTER and lags[place] > _LEAP:
                self._before[rows[place]] = paths["merit"][rows[place]]
                self._again(rows[place], rows[hull[hull > place][0]])

    def _pass_on(self) -> None:
        """A path that gained much from a lighter design is the start of the next stiffer path."""
        merits = self._paths["merit"]
        gained = np.flatnonzero((merits < self._before * (1 - _LEAP))[:-1])
        self._before[:] = 0
        for row in gained:
            self._before[row + 1] = merits[row + 1]
            self._again(row + 1, row)

    def _again(self, row: int, source: int) -> None:
        begin(self._paths[row], self._paths["best"][source], WIDE)
        self._paths["patience"][row] = 0

    def _refill(self) -> None:
        """Send the paths that added nothing to the front into its widest gaps."""
        paths, rows = self._paths, np.flatnonzero(self._results & (self._paths["excess"] == 0))
        if len(rows) < 2:
            return
        weights = self._model.weights(paths["best"][rows].astype(float))
        front = rows[nondominated(np.column_stack([weights, paths["scatter"][rows]]))]
        front = front[np.unique(paths["scatter"][front], return_index=True)[1]]
        idle = np.setdiff1d(np.arange(self._starts + 1, len(paths)), front)
        ends = paths[front]
        # No design lies between a path's own and its bound.
        lower = np.maximum(ends["scatter"], ends["bound"])[:-1]
        gaps = np.log(ends["scatter"][1:] / lower)
        for row, gap in zip(idle, np.argsort(-gaps, kind="stable"), strict=False):
            if gaps[gap] > _CLOSE:
                self._aim(
                    paths[row],
                    lower[gap] * np.exp(gaps[gap] / 2),
                    self._between(ends[gap], ends[gap + 1], 0.5),
                    _NEAR,
                )

    def _between(self, first: Any, second: Any, share: float) -> Floats:
        design = (1 - share) * first["best"] + share * second["best"]
        return np.where(self._model.variables.listed, np.rint(design), design)

    def _aim(self, path: Any, bound: float, start: Floats, radius: float) -> None:
        begin(path, start, radius)
        forget(path)
        path["bound"], path["patience"] = bound, self._patience // 2

    def _estimate(self) -> float:
        """The share of the search that is done, roughly."""
        paths = self._paths
        each = np.where(
            paths["done"],
            paths["analyses"] > 0,
            1 - 0.9 ** (paths["analyses"] / (1 + self._patience)),
        )
        return float(min(each.mean(), 0.99))


def _lower_hull(x: Floats, y: Floats) -> Ints:
    """The places of its corners, for ascending x."""
    hull: list[int] = []
    for new in range(len(x)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (y[b] - y[a]) * (x[new] - x[a]) < (y[new] - y[a]) * (x[b] - x[a]):
                break
            hull.pop()
        hull.append(new)
    return np.array(hull)


def _fields(records: Rows, prefix: str = "") -> list[tuple[str, Rows]]:
    """Views of all fields, the nested ones too."""
    if not records.dtype.names:
        return [(prefix.rstrip("."), records)]
    return [
        pair for name in records.dtype.names for pair in _fields(records[name], f"{prefix}{name}.")
    ]
