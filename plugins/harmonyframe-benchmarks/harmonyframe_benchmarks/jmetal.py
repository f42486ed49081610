"""jMetalPy's suites as harmonyframe problems."""

import contextlib
import difflib
import functools
import logging.config
from pathlib import Path
from typing import Annotated, Any

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe_benchmarks import corrections, fronts
from harmonyframe_benchmarks.libraries import library, process_lock

_RWA = "Ahmad2017 Chen2015 Ganesan2013 Gao2020 Goel2007 Liao2008 Padhi2016 Subasi2016 Vaidyanathan2004 Xu2020"
_SUITES = {
    **{f"LIRCMOP{number}": "lircmop" for number in range(1, 15)},
    **{f"UF{number}": "uf" for number in range(1, 11)},
    **{f"ZCAT{number}": "zcat" for number in range(1, 21)},
    **{f"RE{number}": "re" for number in (*range(21, 26), *range(31, 38), 41, 42, 61)},
    **dict.fromkeys(_RWA.split(), "rwa"),
}
"""jMetalPy's module for each class. RE91 is left out, since it is random and has variables without bounds."""

_KEYWORDS = {
    "variables": "number_of_variables",
    "objectives": "number_of_objectives",
    "level": "level",
    "bias": "bias",
    "imbalance": "imbalance",
    "complicated": "complicated_pareto_set",
}
"""jMetalPy's name for each setting."""

_ZCAT_OPTIMUM = 0.221
"""Where each distance variable of ZCAT is best, as a share of its range, unless the Pareto set is complicated."""


@attrs.frozen
class JMetalProblem(hf.Problem):
    """A problem of jMetalPy: LIRCMOP1 to 14, UF1 to 10, ZCAT1 to 20, RE21 to RE61, or one of RWA, such as Goel2007.

    All objectives are minimised, and constraints are met at g <= 0, which is the opposite of jMetalPy's sign.
    The true front is known for LIR-CMOP, UF and ZCAT.
    Reference: Benitez-Hidalgo et al. (2019), jMetalPy, Swarm and Evolutionary Computation 51.
    """

    problem: Annotated[str, hf.Setting("Its name, such as `UF1`. Case and hyphens do not matter.")]
    variables: Annotated[int | None, hf.Setting("For LIR-CMOP, UF and ZCAT; 30 by default.", least=5, most=10_000)] = (
        attrs.field(default=None, kw_only=True)
    )
    objectives: Annotated[int | None, hf.Setting("For ZCAT; 2 by default.", least=2, most=30)] = attrs.field(
        default=None, kw_only=True
    )
    level: Annotated[int | None, hf.Setting("ZCAT's level of difficulty; 1 by default.", least=1, most=6)] = (
        attrs.field(default=None, kw_only=True)
    )
    bias: Annotated[bool | None, hf.Setting("Whether ZCAT's distance variables are biased.")] = attrs.field(
        default=None, kw_only=True
    )
    imbalance: Annotated[bool | None, hf.Setting("Whether ZCAT's objectives differ in difficulty.")] = attrs.field(
        default=None, kw_only=True
    )
    complicated: Annotated[bool | None, hf.Setting("Whether ZCAT's Pareto set is curved.")] = attrs.field(
        default=None, kw_only=True
    )
    corrected: Annotated[bool, hf.Setting("Follow the paper where jMetalPy's code differs from it.")] = attrs.field(
        default=True, kw_only=True
    )
    front: Annotated[Path | None, hf.Setting("A reference front: a text file with one point in each line.")] = (
        attrs.field(default=None, kw_only=True)
    )

    def validate(self) -> None:
        if self.corrected and (fault := corrections.UNCORRECTED.get(self._name)):
            raise ValueError(
                f"jMetalPy's {self._name} is not the published problem: {fault}. To use it anyway, set `corrected` to "
                "false"
            )
        scalable = {"zcat": list(_KEYWORDS), "uf": ["variables"], "lircmop": ["variables"]}.get(self._suite, [])
        for setting in _KEYWORDS:
            if getattr(self, setting) is not None and setting not in scalable:
                raise ValueError(f"{self._name} has no setting `{setting}`; leave it out")
        self.define()
        if not self.corrected:
            try:
                self.evaluate(np.array([self._native.upper_bound]))
            except IndexError:
                raise ValueError(f"jMetalPy's own {self._name} raises an IndexError; leave `corrected` out") from None
        if self.front:
            self.pareto_front()

    def define(self) -> hf.Definition:
        return self._definition

    def evaluate(self, x: hf.Floats) -> hf.Floats | tuple[hf.Floats, hf.Floats]:
        if self._replaced and self._suite == "uf":
            return corrections.uf(self._number, x)
        if self._replaced and self._suite == "lircmop":
            return corrections.lircmop(self._number, x)
        f, g = _values(self._native, corrections.re23_design(x) if self._replaced else x)
        return (f, g) if g.shape[1] else f

    def pareto_front(self, count: int | None = None) -> hf.Floats | None:
        count = count or fronts.POINTS
        if self.front:
            return fronts.read_front(self.front, len(self._definition.objectives))
        if self._suite == "zcat":
            return _zcat_front(type(self._native), len(self._definition.objectives), count)
        if self._suite in ("re", "rwa") or (self._name in corrections.CORRECTED and not self.corrected):
            return None
        return (fronts.uf_front if self._suite == "uf" else fronts.lircmop_front)(self._number, count)

    @functools.cached_property
    def _name(self) -> str:
        known, wanted = {name.upper(): name for name in _SUITES}, self.problem.upper().replace("-", "").replace("_", "")
        if wanted not in known:
            close = "".join(f"did you mean {known[name]!r}? " for name in difflib.get_close_matches(wanted, known, 1))
            raise hf.InputError(
                f"there is no problem {self.problem!r}; {close}Choose from LIRCMOP1 to 14, UF1 to 10, ZCAT1 to 20, "
                f"RE21 to 25, RE31 to 37, {_RWA.replace(' ', ', ')}"
            )
        return known[wanted]

    @property
    def _suite(self) -> str:
        return _SUITES[self._name]

    @property
    def _number(self) -> int:
        return int(self._name.removeprefix(self._suite.upper()))

    @property
    def _replaced(self) -> bool:
        return self.corrected and self._name in corrections.CORRECTED

    @functools.cached_property
    def _native(self) -> Any:
        keywords = {theirs: value for ours, theirs in _KEYWORDS.items() if (value := getattr(self, ours)) is not None}
        return getattr(_module(self._suite), self._name)(**keywords)

    @functools.cached_property
    def _definition(self) -> hf.Definition:
        native = self._native
        lower = [0.0] * len(native.lower_bound) if self._replaced and self._name == "UF3" else native.lower_bound
        m, k = native.number_of_objectives(), native.number_of_constraints()
        if self._replaced and self._suite == "lircmop":
            m, k = (part.shape[1] for part in corrections.lircmop(self._number, np.array([lower])))
        return hf.Definition.box(list(zip(lower, native.upper_bound, strict=True)), objectives=m, constraints=k)


def _module(suite: str) -> Any:
    # Importing jMetalPy calls dictConfig, which would close the log files of the user's program.
    with process_lock:
        configure, logging.config.dictConfig = logging.config.dictConfig, lambda config: None
        try:
            return library(f"jmetal.problem.multiobjective.{suite}", "jmetalpy>=1.10,<1.11")
        finally:
            logging.config.dictConfig = configure


def _values(native: Any, x: hf.Floats) -> tuple[hf.Floats, hf.Floats]:
    """f and g in our signs. A row in which jMetalPy divides by zero is NaN, and so a failed evaluation."""
    make = library("jmetal.core.solution", "jmetalpy").FloatSolution  # `create_solution` draws random numbers
    m, k = native.number_of_objectives(), native.number_of_constraints()
    f, g = np.full((len(x), m), np.nan), np.full((len(x), k), np.nan)
    for row, design in enumerate(x.tolist()):
        solution = make(native.lower_bound, native.upper_bound, m, k)
        solution.variables = design
        with contextlib.suppress(ArithmeticError), np.errstate(all="ignore"):
            native.evaluate(solution)
            f[row], g[row] = solution.objectives, solution.constraints
    return f, -g


def _zcat_front(cls: Any, objectives: int, count: int) -> hf.Floats:
    """The front depends on the number of objectives alone, so a small twin with a straight Pareto set gives it."""
    twin = cls(number_of_variables=objectives, number_of_objectives=objectives)
    # Where a front is a curve, x1 is the only position variable, and the others must be at their optimum too.
    surface, curve = fronts.spread(objectives - 1, count), fronts.spread(1, count if objectives > 2 else 0)
    unit = np.full((len(surface) + len(curve), objectives), _ZCAT_OPTIMUM)
    unit[: len(surface), :-1], unit[len(surface) :, :1] = surface, curve
    lower, upper = np.array([twin.lower_bound, twin.upper_bound])
    return fronts.best_of(_values(twin, lower + unit * (upper - lower))[0].round(12))
