"""The picture that every run leaves: its front and Pareto set, beside the true ones where they are known."""

import logging
import os
from pathlib import Path

from harmonyframe.analysis.inputs import as_points
from harmonyframe.analysis.plots.canvas import add_axes, new_figure, save
from harmonyframe.analysis.plots.results import plot_front, plot_set
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import cause_of
from harmonyframe.core.result import Result
from harmonyframe.interfaces.problem import Problem
from harmonyframe.space.variables import Integer, Real

_log = logging.getLogger(__name__)


def save_overview(result: Result, path: str | os.PathLike[str], problem: Problem | None = None) -> None:
    """Replace `path` with a picture in the format of its suffix."""
    true_x, true_f = (None, None) if problem is None else true_points(problem)
    figure, variables = new_figure(10.4, 4.5), result.definition.variables
    front = plot_front(result, add_axes(figure, result.f.shape[1], 121), reference=true_f)
    front.set_title(f"Front: {len(result):,} {'harmony' if len(result) == 1 else 'harmonies'}", loc="left", pad=18)
    # Log scales and lists of words read badly in three dimensions.
    solid = all(isinstance(v, Integer) or (isinstance(v, Real) and not v.log) for v in variables)
    plot_set(result, add_axes(figure, len(variables) if solid else 2, 122), reference=true_x).set_title(
        "Pareto set", loc="left", pad=18
    )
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
