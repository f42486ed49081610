"""pymoo's algorithms on any harmonyframe problem."""

import copy
import importlib.util
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.numerics import distinct_rows
from harmonyframe_pymoo.containment import load_quietly, without_warnings
from harmonyframe_pymoo.encodings import Mixed, Order, UnitBox
from harmonyframe_pymoo.geometry import directions, non_dominated
from harmonyframe_pymoo.scoring import Scorer

_PATIENCE = 100
"""Generations in a row in which the problem admits nothing, after which a run ends."""


@attrs.frozen(kw_only=True)
class _PymooBaseline(hf.Baseline):
    """Drives a pymoo algorithm by ask and tell. Its answer is the feasible, non-dominated part of its population."""

    # Differential evolution needs four distinct parents, and pymoo holds size x size matrices.
    size: Annotated[int, hf.Setting("The size of the population.", least=4, most=10_000)] = 100

    @abstractmethod
    def _algorithm(self, objectives: int) -> Any:
        """A new pymoo algorithm."""

    def _encoding(self, space: hf.Space) -> UnitBox:
        if space.orders == (slice(0, len(space)),) and len(space) > 2:
            return Order(space)
        return UnitBox(space) if all(isinstance(v, hf.Real) and not v.step for v in space.variables) else Mixed(space)

    def _set_operators(self, mating: Any) -> None:
        """Apply this baseline's settings to the operators that the encoding has chosen."""

    def solve(
        self, problem: hf.Problem, evaluations: int, seed: int
    ) -> Iterator[tuple[int, hf.Floats, hf.Floats, hf.Floats]]:
        if evaluations < self.size:
            raise hf.InputError(
                f"{evaluations} evaluations cannot fill a population of {self.size}; raise them, or lower `size`"
            )
        from pymoo.core.individual import Individual
        from pymoo.core.population import Population

        definition, scorer = problem.define(), Scorer(problem, evaluations)
        encoding = self._encoding(definition.space)
        algorithm = self._start(definition, encoding, seed)
        idle = reported = 0
        while scorer.spent < evaluations and idle < _PATIENCE * algorithm.pop_size:
            with without_warnings():
                asked = algorithm.ask()
            if asked is None:  # mating finds nothing new
                break
            single = isinstance(asked, Individual)  # MOEA/D makes one offspring at a time
            offspring = Population.create(asked) if single else asked
            x, spent = problem.repaired(definition.space.decode(encoding.unit(offspring))), scorer.spent
            f, g = scorer.evaluate(x)
            minimised, violation = scorer.for_pymoo(f, g)
            offspring.set("F", np.tile(minimised, 2) if f.shape[1] == 1 else minimised, "G", violation[:, None])
            offspring.set("record", np.hstack([x, f, g]))
            with without_warnings():
                algorithm.tell(infills=asked)
            idle = idle + (1 if single else algorithm.pop_size) if scorer.spent == spent else 0
            if scorer.spent - reported >= (algorithm.pop_size if single else 1):
                yield (reported := scorer.spent), *_answer(algorithm.pop, definition)
        if scorer.spent > reported:
            yield scorer.spent, *_answer(algorithm.pop, definition)
        if not scorer.spent:
            raise hf.EvaluationError(f"the problem admitted no design in {_PATIENCE} generations; loosen its `admit`")

    def _start(self, definition: hf.Definition, encoding: UnitBox, seed: int) -> Any:
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        load_quietly()
        objectives = max(len(definition.objectives), 2)  # pymoo sees a single objective twice
        algorithm = copy.deepcopy(self._algorithm(objectives))  # default operators are shared between instances
        encoding.adapt(algorithm)
        self._set_operators(algorithm.mating)
        outline = Problem(n_obj=objectives, n_ieq_constr=1, **encoding.variables())
        return algorithm.setup(outline, seed=seed, termination=NoTermination())


def _answer(population: Any, definition: hf.Definition) -> tuple[hf.Floats, hf.Floats, hf.Floats]:
    minimised, violation, records = population.get("F", "G", "record")
    feasible = violation[:, 0] == 0
    best = records[feasible][non_dominated(minimised[feasible])]
    best = best[distinct_rows(best)]  # one offspring of MOEA/D can take several places
    x, f, g = np.split(best, np.cumsum([len(definition.variables), len(definition.objectives)]), axis=1)
    return x, f, g


@attrs.frozen(kw_only=True)
class _Genetic(_PymooBaseline):
    """A baseline that crosses and mutates. A setting that is left out keeps pymoo's default for the algorithm."""

    crossover_prob: Annotated[float | None, hf.Setting("The chance that two parents are crossed.", least=0, most=1)] = (
        None
    )
    crossover_eta: Annotated[
        float | None, hf.Setting("The distribution index of simulated binary crossover (SBX).", least=0)
    ] = None
    mutation_prob: Annotated[float | None, hf.Setting("The chance that an offspring is mutated.", least=0, most=1)] = (
        None
    )
    mutation_prob_var: Annotated[
        float | None, hf.Setting("The chance that each of its variables then changes.", least=0, most=1)
    ] = None
    mutation_eta: Annotated[float | None, hf.Setting("The distribution index of polynomial mutation.", least=0)] = None

    def _set_operators(self, mating: Any) -> None:
        crossover = {"prob": self.crossover_prob, "eta": self.crossover_eta}
        mutation = {"prob": self.mutation_prob, "prob_var": self.mutation_prob_var, "eta": self.mutation_eta}
        for operators, settings in (mating.crossover, crossover), (mating.mutation, mutation):
            for operator in operators.values() if isinstance(operators, dict) else [operators]:
                for name, value in settings.items():
                    if value is not None and hasattr(operator, name):  # only operators for numbers have an `eta`
                        setattr(operator, name, value)


@attrs.frozen(kw_only=True)
class NSGA2(_Genetic):
    """pymoo's NSGA-II: non-dominated sorting and crowding distance.

    Reference: Deb, Pratap, Agarwal and Meyarivan (2002), IEEE Transactions on Evolutionary Computation 6(2).
    """

    def _algorithm(self, objectives: int) -> Any:
        from pymoo.algorithms.moo import nsga2

        return nsga2.NSGA2(pop_size=self.size)


@attrs.frozen(kw_only=True)
class NSGA3(_Genetic):
    """pymoo's NSGA-III, on the finest Das-Dennis lattice of at most `size` directions.

    Reference: Deb and Jain (2014), IEEE Transactions on Evolutionary Computation 18(4).
    """

    def _algorithm(self, objectives: int) -> Any:
        from pymoo.algorithms.moo import nsga3
        from pymoo.operators.selection.tournament import TournamentSelection

        if self.size < objectives:
            raise hf.InputError(f"NSGA3: size ({self.size}) is below the number of objectives ({objectives}); raise it")
        selection = TournamentSelection(func_comp=_less_violation_or_either)
        return nsga3.NSGA3(directions(objectives, self.size), pop_size=self.size, selection=selection)


def _less_violation_or_either(population: Any, pairs: hf.Ints, random_state: np.random.Generator, **_: object) -> Any:
    """NSGA-III's tournament. pymoo's own breaks a tie between infeasible parents with an unseeded generator."""
    violations = population.get("CV")[pairs, 0]
    return np.array(
        [
            random_state.choice(pair) if first == second else pair[int(second < first)]
            for pair, (first, second) in zip(pairs, violations, strict=True)
        ]
    )


@attrs.frozen(kw_only=True)
class SMSEMOA(_Genetic):
    """pymoo's SMS-EMOA: selection by hypervolume contribution. It is slow beyond three objectives.

    Reference: Beume, Naujoks and Emmerich (2007), European Journal of Operational Research 181(3).
    """

    def _algorithm(self, objectives: int) -> Any:
        from pymoo.algorithms.moo import sms

        return sms.SMSEMOA(pop_size=self.size)


@attrs.frozen(kw_only=True)
class AGEMOEA2(_Genetic):
    """pymoo's AGE-MOEA-II: crowding along the estimated shape of the front. It needs numba.

    Reference: Panichella (2022), Proceedings of the Genetic and Evolutionary Computation Conference.
    """

    def _algorithm(self, objectives: int) -> Any:
        if importlib.util.find_spec("numba") is None:
            raise hf.InputError("age_moea2 needs numba; install it with `pip install numba`")
        from pymoo.algorithms.moo import age2

        return age2.AGEMOEA2(pop_size=self.size)


@attrs.frozen(kw_only=True)
class MOEAD(_Genetic):
    """pymoo's MOEA/D, on the finest Das-Dennis lattice of at most `size` weights. It does not scale the objectives.

    pymoo's own takes no constraints. Here, an offspring also replaces each neighbour that violates them more.
    Reference: Zhang and Li (2007), IEEE Transactions on Evolutionary Computation 11(6).
    """

    neighbours: Annotated[int, hf.Setting("How many weights make a neighbourhood.", least=2)] = 20
    neighbour_prob: Annotated[float, hf.Setting("The chance that parents are neighbours.", least=0, most=1)] = 0.9
    decomposition: Annotated[
        Literal["tchebycheff", "pbi", "weighted_sum"] | None,
        hf.Setting("By default Tchebycheff's for two objectives, and PBI with a penalty of 5 for more."),
    ] = None

    def _algorithm(self, objectives: int) -> Any:
        from pymoo.decomposition import pbi, tchebicheff, weighted_sum

        from harmonyframe_pymoo.moead import FeasibleFirst

        if self.size < objectives:
            raise hf.InputError(f"MOEAD: size ({self.size}) is below the number of objectives ({objectives}); raise it")
        kinds = {"tchebycheff": tchebicheff.Tchebicheff, "pbi": pbi.PBI, "weighted_sum": weighted_sum.WeightedSum}
        return FeasibleFirst(
            directions(objectives, self.size),
            n_neighbors=self.neighbours,
            prob_neighbor_mating=self.neighbour_prob,
            decomposition=kinds[self.decomposition]() if self.decomposition else None,
        )

    def _encoding(self, space: hf.Space) -> UnitBox:
        usual = super()._encoding(space)  # pymoo's mating of mixed variables knows no neighbourhoods
        return UnitBox(space) if isinstance(usual, Mixed) else usual


@attrs.frozen(kw_only=True)
class GDE3(_PymooBaseline):
    """pymoo's GDE3: differential evolution. It searches a discrete variable as a real, which is then rounded.

    Reference: Kukkonen and Lampinen (2005), IEEE Congress on Evolutionary Computation.
    """

    crossover_prob: Annotated[float, hf.Setting("CR: the chance that a variable is crossed.", least=0, most=1)] = 0.5
    scale_factor: Annotated[
        float | None, hf.Setting("F: the weight of a difference. By default it is drawn from 0 to 1.", above=0)
    ] = None

    def _algorithm(self, objectives: int) -> Any:
        from pymoo.algorithms.moo import gde3

        return gde3.GDE3(pop_size=self.size, CR=self.crossover_prob, F=self.scale_factor)

    def _encoding(self, space: hf.Space) -> UnitBox:
        return UnitBox(space)
