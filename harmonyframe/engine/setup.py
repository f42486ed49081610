"""What stays the same while a search runs."""

import functools
import logging
from collections.abc import Mapping

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.arrays import locked
from harmonyframe.core.context import Context, State
from harmonyframe.core.copies import changed
from harmonyframe.core.definition import Definition
from harmonyframe.engine import steps
from harmonyframe.engine.batch import Notes
from harmonyframe.engine.gate import Gate
from harmonyframe.engine.options import Options
from harmonyframe.engine.search_state import SearchState
from harmonyframe.interfaces.problem import Problem
from harmonyframe.tables.answers import Warner

Traces = dict[str, dict[str, float]]

_log = logging.getLogger(__name__)


@attrs.frozen(slots=False)
class Setup:
    """The problem, the algorithm and the options of one search, and the generator that its strategies draw from."""

    problem: Problem
    definition: Definition
    algorithm: Algorithm
    options: Options
    rng: np.random.Generator = attrs.field(factory=lambda: np.random.Generator(np.random.PCG64(0)))
    narrowed: Gate | None = None
    """The gate of a batch for which some values are fixed."""

    @functools.cached_property
    def gate(self) -> Gate:
        """What a design passes before it is handed out."""
        space, window = self.definition.space, self.algorithm.avoid_repeats
        return self.narrowed or Gate(self.problem, space, self.options.skip_repeats, window)

    @functools.cached_property
    def warner(self) -> Warner:
        """Says once what is doubtful about the answers."""
        return Warner(self.definition)

    @functools.cached_property
    def learns(self) -> bool:
        """Whether any strategy wants to hear how its harmonies fared."""
        return bool(steps.learners(self.algorithm))

    @functools.cached_property
    def keeps_front(self) -> bool:
        """Whether the true front is kept."""
        return self.options.archive or self.algorithm.memory.reports_true_front

    def wind(self, at: SearchState) -> None:
        """Set the generator to where `at` left it."""
        self.rng.bit_generator.state = at.generator

    def traces(self, earlier: Mapping[str, Mapping[str, float]] | None = None) -> Traces | None:
        """Where strategies can record, on top of `earlier`; None when no history is kept."""
        return {topic: dict(values) for topic, values in (earlier or {}).items()} if self.options.history else None

    def context(
        self, at: SearchState, traces: Traces | None, *, improvised: bool = False, notes: Notes | None = None
    ) -> Context:
        """What strategies may know at `at`. They write into `notes`."""
        fields: dict[str, object] = {
            "iteration": at.iteration or int(improvised),
            "progress": at.progress,
            "state": State(at.states),
            "traces": traces,
            "shared": State(at.states, "shared/"),
            "evaluations": at.evaluations,
            "recent": at.recent,
            "vet": functools.partial(self.gate.vet, at),
            "noisy": at.noisy,
            "notes": State(notes),
            "sample": lambda count: steps.sample(self.algorithm, count, self.context(at, traces)),
            "repeat": functools.partial(self.gate.allow_repeats, at),
        }
        if at.batches:
            fields["pending"] = locked(np.concatenate([batch.designs.unit[batch.out] for batch in at.batches]))
        return changed(self._first_context, fields)

    @functools.cached_property
    def _first_context(self) -> Context:
        definition = self.definition
        return Context(
            rng=self.rng,
            space=self.gate.space,
            objectives=definition.objectives,
            constraints=(*definition.constraints, *definition.limits),
            budget=self.options.evaluations,
            strategies=self.algorithm.strategies(),
        )


def warn_once(at: SearchState, subject: str, message: str) -> None:
    """Log `message`, unless this search has warned about `subject`."""
    if subject not in at.warned:
        at.warned = (*at.warned, subject)
        _log.warning("%s", message)
