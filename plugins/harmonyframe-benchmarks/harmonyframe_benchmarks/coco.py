"""COCO's suites as harmonyframe problems."""

import functools
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe_benchmarks.fronts import read_front
from harmonyframe_benchmarks.libraries import library

_USUAL, _MIXED = (2, 3, 5, 10, 20, 40), (5, 10, 20, 40, 80, 160)
_SUITES = {
    "bbob": (24, _USUAL),
    "bbob-biobj": (55, _USUAL),
    "bbob-biobj-ext": (92, _USUAL),
    "bbob-biobj-mixint": (92, _MIXED),
    "bbob-constrained": (54, _USUAL),
    "bbob-largescale": (24, (20, 40, 80, 160, 320, 640)),
    "bbob-mixint": (24, _MIXED),
}
"""The number of functions and the dimensions of each. They are checked here: on an error, COCO ends the process."""

_BIOBJECTIVE_INSTANCES = 15
"""COCO lists so many. Further ones would depend on which dimensions are loaded."""

_WRITE_OPTIMUM = "import cocoex, sys; suite = cocoex.Suite(*sys.argv[1:]); suite[0]._best_parameter('print')"


@attrs.frozen(kw_only=True)
class CocoProblem(hf.Problem):
    """A function of COCO's bbob suites. Objectives are minimised, and constraints are met at g <= 0.

    With one objective, the optimum is known. No data for COCO's own post-processing are written.
    Reference: Hansen et al. (2021), COCO, Optimization Methods and Software 36(1).
    """

    function: Annotated[int, hf.Setting("Its number in the suite.", least=1)]
    suite: Annotated[
        Literal[
            "bbob",
            "bbob-biobj",
            "bbob-biobj-ext",
            "bbob-biobj-mixint",
            "bbob-constrained",
            "bbob-largescale",
            "bbob-mixint",
        ],
        hf.Setting("COCO's name of the suite."),
    ] = "bbob"
    variables: Annotated[int, hf.Setting("The dimension: one of those that the suite has.", least=2)] = 5
    instance: Annotated[int, hf.Setting("Which shift and rotation.", least=1, most=100_000)] = 1
    bound: Annotated[
        float | None,
        hf.Setting("Real variables lie within -bound and bound. COCO's is 5, or 100 with two objectives.", least=5),
    ] = None
    front: Annotated[Path | None, hf.Setting("A reference front: a text file with one point in each line.")] = None

    def validate(self) -> None:
        functions, dimensions = _SUITES[self.suite]
        if self.function > functions:
            raise ValueError(f"function is {self.function}, but {self.suite} has 1 to {functions}; choose one of them")
        if self.variables not in dimensions:
            raise ValueError(f"variables is {self.variables}, but {self.suite} has {dimensions}; choose one of them")
        if "biobj" in self.suite and self.instance > _BIOBJECTIVE_INSTANCES:
            raise ValueError(
                f"instance is {self.instance}, but {self.suite} has 1 to {_BIOBJECTIVE_INSTANCES}; choose one of them"
            )
        self.define()
        if self.front:
            self.pareto_front()

    def define(self) -> hf.Definition:
        return self._definition

    def evaluate(self, x: hf.Floats) -> hf.Floats | tuple[hf.Floats, hf.Floats]:
        native = _load(*self._selection)[1]
        m, k = native.number_of_objectives, native.number_of_constraints
        f, g = np.empty((len(x), m)), np.empty((len(x), k))
        for row, design in enumerate(np.array(x, dtype=np.float64, order="C")):
            f[row] = native(design)
            if k:
                g[row] = native.constraint(design)
        return (f, g) if k else f

    def pareto_set(self, count: int | None = None) -> hf.Floats | None:
        return None if "biobj" in self.suite else _optimum(*self._selection).copy()

    def pareto_front(self, count: int | None = None) -> hf.Floats | None:
        if self.front:
            return read_front(self.front, len(self._definition.objectives))
        return hf.Problem.pareto_front(self, count)

    @property
    def _selection(self) -> tuple[str, str, str]:
        options = f"function_indices: {self.function} dimensions: {self.variables}"
        return self.suite, f"instances: {self.instance}", options

    @functools.cached_property
    def _definition(self) -> hf.Definition:
        native = _load(*self._selection)[1]
        variables: list[hf.Variable] = []
        for i, (lower, upper) in enumerate(zip(native.lower_bounds, native.upper_bounds, strict=True), 1):
            if i <= native.number_of_integer_variables:
                variables.append(hf.Integer(f"x{i}", int(lower), int(upper)))
            else:
                variables.append(hf.Real(f"x{i}", *((-self.bound, self.bound) if self.bound else (lower, upper))))
        return hf.Definition(
            variables,
            [hf.Objective(f"f{i + 1}") for i in range(native.number_of_objectives)],
            [hf.Constraint(f"g{i + 1}") for i in range(native.number_of_constraints)],
        )


@functools.lru_cache(maxsize=64)
def _load(suite: str, instances: str, options: str) -> tuple[Any, Any]:
    """COCO's suite, which must outlive its problem, and the problem. Neither can be pickled, so both are kept here."""
    loaded = library("cocoex", "coco-experiment").Suite(suite, instances, options)
    return loaded, loaded[0]


@functools.cache
def _optimum(suite: str, instances: str, options: str) -> hf.Floats:
    """The best design (1, d). COCO only writes it to a file in the working folder, so another process asks for it."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _WRITE_OPTIMUM, suite, instances, options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return np.loadtxt(Path(folder, "._bbob_problem_best_parameter.txt")).reshape(1, -1)
