"""What real runs bring, sooner or later: short searches on small problems, in which a strategy is watched."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.arrays import Floats
from harmonyframe.core.context import Context
from harmonyframe.core.definition import Definition, Objective
from harmonyframe.core.needs import Needs
from harmonyframe.engine.needs import stated_needs
from harmonyframe.engine.steps import sample_size
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.discovery import built_in_registry
from harmonyframe.runs.search import Search
from harmonyframe.space.columns import gathered
from harmonyframe.space.variables import Binary, Catalogue, Choice, Integer, Permutation, Real, Subset, Variable
from harmonyframe.strategies.schedules import Linear
from harmonyframe.testing.checks import require


def _trade_off(unit: Floats, objectives: int) -> Floats:
    """Distances to one corner per objective, on a rough surface so that there are several fronts."""
    corners = np.eye(objectives, unit.shape[1]) + 0.1 * np.arange(objectives)[:, None]
    f: Floats = np.linalg.norm(unit[:, None] - corners, axis=2) + 0.3 * np.sin(20 * unit[:, -1:])
    return f


def box(variables: int = 4, objectives: int = 2, constraints: int = 0) -> Definition:
    """Real variables from -1 to 2."""
    return Definition.box([(-1, 2)] * variables, objectives, constraints)


@attrs.frozen(kw_only=True)
class Scene(Problem):
    """A problem, with the sizes and the failures of a search on it.

    Attributes:
        title: Follows the strategy's name in a failure.
        definition: The variables, objectives and constraints.
        reshape: Turns ordinary objectives (n, m) into this scene's.
        limit: Constraints are met where the first variable, in the unit box, is at most this.
        size: Of the memory.
        batch_ratio: New harmonies per iteration, over `size`.
        batches: How many follow the first sample. The budget cuts the last one short.
        copies: Whether the first sample is one harmony, repeated.
        failing: For an iteration, the rows of its batch whose evaluation fails.
    """

    title: str
    definition: Definition = attrs.field(factory=box)
    reshape: Callable[[Floats], Floats] = lambda f: f
    limit: float = 0.4
    size: int = 12
    batch_ratio: float = 1.0
    batches: int = 4
    copies: bool = False
    failing: Callable[[int], slice] = lambda iteration: slice(0)

    def define(self) -> Definition:
        return self.definition

    def evaluate(self, x: Floats) -> Floats | tuple[Floats, Floats]:
        space = self.definition.space
        unit = (x - space.lower) / np.where(space.span > 0, space.span, 1.0)
        f = self.reshape(_trade_off(unit, len(self.definition.objectives)))
        return (f, unit[:, :1] - self.limit) if self.definition.constraints else f

    def adapted(self, algorithm: Algorithm) -> Self:
        """This scene on the nearest problem that the strategies of `algorithm` accept."""
        definition = _adapted(self.definition, algorithm)
        if definition == self.definition:
            return self
        counts = f"objectives: {len(definition.objectives)}, variables: {len(definition.space)}"
        return attrs.evolve(self, definition=definition, title=f"{self.title} (adapted to its needs; {counts})")

    def fit(self, algorithm: Algorithm) -> Algorithm:
        """`algorithm` with this scene's sizes. A size that changes during the run does so here, in proportion."""
        start, end = (self.size * algorithm.size_at(progress) / algorithm.size for progress in (0.0, 1.0))
        size = self.size if start == end else Linear(start=start, end=end)
        return attrs.evolve(algorithm, size=size, batch=None, batch_ratio=self.batch_ratio)

    def start(self, algorithm: Algorithm, *, history: bool = False) -> Search:
        """A seeded search."""
        algorithm, space = self.fit(algorithm), self.definition.space
        sampled = sample_size(algorithm, Context(rng=np.random.default_rng(0), space=space))
        return Search(
            self,
            algorithm,
            evaluations=max(self.size, sampled) + (self.batches - 1) * algorithm.batch + max(1, algorithm.batch // 2),
            seed=1,
            initial=space.decode(np.full((self.size, len(space)), 0.5)) if self.copies else None,
            history=history,
            registry=built_in_registry(),
        )

    def play(self, search: Search, first: int = 0, last: int | None = None) -> list[Floats]:
        """Evaluate the batches `first` to `last`, by default all. Returns each of them, then the result's x."""
        seen = []
        for iteration in range(first, (self.batches if last is None else last) + 1):
            if search.done:  # a composition that avoids repeats can run out of designs
                break
            seen.append(x := search.ask())
            answer = self.evaluate(x)
            (answer[0] if isinstance(answer, tuple) else answer)[self.failing(iteration)] = np.nan
            search.tell(answer)
        return [*seen, search.result().x]

    def play_in_any_order(self, search: Search) -> None:
        """Keep more than two batches out, and report a few at a time in random order. Every seventh fails."""
        rng, out = np.random.default_rng(0), search.suggest(round(self.size * (1 + 2 * self.batch_ratio)) + 1)
        while out:
            count = min(len(out), int(rng.integers(1, self.size)))
            for trial in [out.pop(rng.integers(len(out))) for _ in range(count)]:
                answer = self.evaluate(trial.x[None])
                (answer[0] if isinstance(answer, tuple) else answer)[: trial.id % 7 == 0] = np.nan
                search.report(trial.id, (answer[0][0], answer[1][0]) if isinstance(answer, tuple) else answer[0])
            out += search.suggest(count)
        search.result()


def _adapted(definition: Definition, algorithm: Algorithm) -> Definition:
    """`definition` with the nearest numbers of objectives and variables that are allowed, and the names asked for.

    No scene is left out, so no suite can pass by default.
    """
    needs = [need for _, _, need in stated_needs(algorithm, "algorithm")]
    names = list(dict.fromkeys(name for need in needs for name in need.objective_names))
    objectives = _nearest(definition, needs, "objectives", len(names))
    variables = _nearest(definition, needs, "variables", 0)
    names += [name for i in range(1, objectives + 1) if (name := f"f{i}") not in names]
    ends = [0, *(at.stop if isinstance(at, slice) else at + 1 for _, at in gathered(definition.variables))]
    kept = max(end for end in ends if end <= variables)  # no permutation or subset is cut in two
    added = [Real(f"added{i}", -1, 2) for i in range(kept, variables)]
    return attrs.evolve(
        definition,
        objectives=[Objective(name) for name in names[:objectives]],
        variables=[*definition.variables[:kept], *added],
    )


def _nearest(definition: Definition, needs: list[Needs], what: str, least: int) -> int:
    least = max(least, *(getattr(need, f"least_{what}") for need in needs))
    limits = max(len(getattr(definition, what)), least), *(getattr(need, f"most_{what}") for need in needs)
    count: int = min(limit for limit in limits if limit is not None)
    require(count >= least, f"no problem has at least {least} and at most {count} {what}; correct `needs`")
    return count


_MIXED: list[Variable] = [
    Real("real", 1e-3, 1e3, log=True),
    Integer("integer", 0, 5),
    Catalogue("catalogue", [1.5, 2.0, 4.0]),
    Choice("choice", ["a", "b", "c"]),
    Binary("binary"),
    Real("fixed", 2, 2),
    Permutation("permutation", ["a", "b", "c", "d"]),
    Subset("subset", ["a", "b"]),
    Subset("pair", ["a", "b", "c"], size=2),
    Real("array", 0, 1, step=0.25, length=2),
    Real("conditional", 0, 1, when={"choice": ["a"]}),
]

ORDINARY = (
    Scene(title="on two objectives", size=24, batches=10),
    Scene(title="on three objectives, in small batches", definition=box(5, 3), size=20, batch_ratio=0.35, batches=6),
    Scene(title="with a constraint", definition=box(constraints=1), batch_ratio=2.0),
    Scene(title="on every kind of variable", definition=attrs.evolve(box(), variables=_MIXED)),
)

DEGENERATE = (
    Scene(title="with a memory of two, and batches of one", size=2, batch_ratio=0.5),
    Scene(title="with a memory of three, and more variables than that", definition=box(12), size=3),
    Scene(title="with one harmony in the memory, after failures", failing=lambda i: slice(int(i == 0 or i > 2), None)),
    Scene(title="when evaluations fail, at times all of a batch", failing=lambda i: slice(0, None, 2 - i % 2)),
    Scene(title="with copies of one harmony", copies=True),
    Scene(title="with all variables fixed", definition=Definition.box([(1, 1)] * 3, 2)),
    Scene(title="on one variable", definition=box(variables=1)),
    Scene(title="on one binary variable", definition=attrs.evolve(box(), variables=[Binary("binary")])),
    Scene(title="on one permutation", definition=attrs.evolve(box(), variables=[Permutation("order", range(5))])),
    Scene(title="on one objective", definition=box(objectives=1)),
    Scene(title="on six objectives", definition=box(6, 6), size=5),
    Scene(
        title="with one constant objective",
        definition=box(objectives=3),
        reshape=lambda f: f * (np.arange(f.shape[1]) < f.shape[1] - 1),
    ),
    Scene(title="with all objectives constant", reshape=np.zeros_like),
    Scene(title="with tied objectives", reshape=lambda f: np.round(2 * f)),
    Scene(title="with one harmony in each front", reshape=lambda f: f[:, 0 * np.arange(f.shape[1])]),
    Scene(title="with all harmonies in one front", reshape=lambda f: f[:, :1] * (-1) ** np.arange(f.shape[1])),
    Scene(title="with objectives near 1e-12 and -1e12", reshape=lambda f: f * np.resize([1e-12, -1e12], f.shape[1])),
    Scene(title="with nothing feasible", definition=box(constraints=1), limit=-1.0),
)
