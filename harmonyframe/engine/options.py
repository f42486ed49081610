"""The settings of one search, apart from its problem and algorithm."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core import limits
from harmonyframe.core.context import Context
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Configurable, fields_of
from harmonyframe.engine import steps
from harmonyframe.engine.needs import check_needs
from harmonyframe.interfaces.stop import Stop

DEFAULT_EVALUATIONS = 10_000


@attrs.frozen(kw_only=True)
class Options(Configurable):
    """What decides the course of a search, and so is kept in its checkpoints."""

    _named_in_errors: ClassVar[bool] = False

    evaluations: Annotated[int, Setting("The budget, which is met exactly.", least=1, most=2**53)] = DEFAULT_EVALUATIONS
    seed: Annotated[int | None, Setting("Drawn and recorded if not given.", least=0, most=2**63 - 1)] = None
    stop: Annotated[Sequence[Stop], Setting("Rules that can end the search sooner.")] = ()
    history: Annotated[bool, Setting("Keep the front and the strategies' traces of every iteration.")] = False
    archive: Annotated[bool, Setting("Keep every feasible non-dominated harmony seen.")] = False
    skip_repeats: Annotated[bool, Setting("Never evaluate the same harmony twice.")] = False

    def check_fit(self, definition: Definition, algorithm: Algorithm, *, known: bool = False) -> None:
        """Refuse a search that a strategy cannot do, that is too large to hold, or that the budget cannot start.

        With `known` designs, any budget can.
        """
        algorithm = algorithm.fitted(definition, self.evaluations)[1]
        check_needs(algorithm, definition, "algorithm")
        context = Context(
            rng=np.random.default_rng(0),
            space=definition.space,
            objectives=definition.objectives,
            constraints=(*definition.constraints, *definition.limits),
            noisy=bool(definition.noisy),
            budget=self.evaluations,
        )
        if self.evaluations < (first := steps.sample_size(algorithm, context)) and not known:
            what = f"a memory of size {first}" if first == algorithm.size else f"a first sample of {first}"
            raise InputError(
                f"evaluations: {self.evaluations} cannot fill {what}; "
                "raise the evaluations or lower the algorithm's size"
            )
        rows, columns = max(algorithm.size, algorithm.batch), len(definition.names)
        if rows * columns > limits.VALUES:
            raise InputError(
                f"algorithm.size: {rows:,} harmonies of {columns:,} values each are more than the limit of "
                f"{limits.VALUES:,} values; lower the size"
            )


def search_options(options: Options) -> Options:
    """What a checkpoint keeps of `options`, which can be a whole run's config."""
    return Options(**{field.name: getattr(options, field.attribute) for field in fields_of(Options)})
