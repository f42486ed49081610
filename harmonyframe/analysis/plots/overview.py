"""The picture that every run leaves: its front and Pareto set, or its best design and how the search came to it."""

import logging
import os
from pathlib import Path

from harmonyframe.analysis.inputs import as_points
from harmonyframe.analysis.plots.canvas import add_axes, new_figure, save
from harmonyframe.analysis.plots.results import plot_convergence, plot_front, plot_set
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import cause_of
from harmonyframe.core.result import Result
from harmonyframe.interfaces.problem import Problem
from harmonyframe.space.variables import Integer, Real
from harmonyframe.storage.evaluations import Evaluations

_log = logging.getLogger(__name__)


def save_overview(
    result: Result, path: str | os.PathLike[str], problem: Problem | None = None, record: Evaluations | None = None
) -> None:
    """Replace `path` with a picture in the format of its suffix. `record` stands in for a missing history."""
    true_x, true_f = (None, None) if problem is None else true_points(problem)
    figure, variables = new_figure(10.4, 4.5), result.definition.variables
    left, single = add_axes(figure, result.f.shape[1], 121), result.f.shape[1] == 1
    if single and (record or result.history):
        plot_convergence(record or result, left, reference=result.f)
    else:
        plot_front(result, left, reference=true_f)
    title = f"Front: {len(result):,} {'harmony' if len(result) == 1 else 'harmonies'}"
    if single and len(result):
        error = "" if result.errors is None else f" \u00b1 {result.errors[0, 0]:.2g}"
        title = f"Best value: {result.f[0, 0]:.6g}{error}"
    left.set_title(title, loc="left", pad=18)
    # Log scales and lists of words read badly in three dimensions.
    solid = not single and all(isinstance(v, Integer) or (isinstance(v, Real) and not v.log) for v in variables)
    right = plot_set(result, add_axes(figure, len(variables) if solid else 2, 122), reference=true_x)
    right.set_title("Best design" if single else "Pareto set", loc="left", pad=18)
    save(figure, Path(path))


def true_points(problem: Problem) -> tuple[Floats | None, Floats | None]:
    """The true Pareto set and front. Each is None if it is unknown, or, with a warning, if the problem fails at it."""
    definition, known = problem.define(), []
    for name, width in (("pareto_set", len(definition.variables)), ("pareto_front", len(definition.objectives))):
        try:
            sample = getattr(problem, name)()
            points = None if sample is None else as_points(sample, name, width)
        except Exception as error:  # finished runs are worth more than their reference
            _log.warning("%s.%s is taken as unknown: %s", type(problem).__name__, name, cause_of(error))
            points = None
        known.append(points if points is not None and len(points) else None)
    return known[0], known[1]
