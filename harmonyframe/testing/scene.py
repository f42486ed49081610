"""A short search on a small problem, in which a strategy is watched."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.arrays import Floats
from harmonyframe.core.context import Context
from harmonyframe.core.definition import Definition
from harmonyframe.engine.steps import sample_size
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.discovery import built_in_registry
from harmonyframe.runs.search import Search
from harmonyframe.strategies.schedules import Linear
from harmonyframe.testing.adapting import adapted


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
        definition = adapted(self.definition, algorithm)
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
