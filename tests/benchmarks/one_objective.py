"""The default beside cma and scipy on one objective: `python tests/benchmarks/one_objective.py coco cec designs time`.

Needs cma, coco-experiment and pymoo. A run stops early once it has reached its last target.
"""

import argparse
import contextlib
import functools
import time
import warnings

import numpy as np
from scipy import optimize
from verdicts import print_row

import harmonyframe as hf

TARGETS = 10 ** np.linspace(2, -8, 51)
CELLS = ((5, 100), (5, 1_000), (5, 10_000), (20, 10_000))
CEC_TUNING = (1, 4, 5, 6, 7, 10, 11, 13, 15, 21, 24)


class DoneError(Exception):
    """The budget is spent, or the last target is reached."""


class Watched:
    """A function of one design that notes how near to its optimum a run has come."""

    def __init__(self, function, optimum, budget, goal):
        self.function, self.optimum, self.left, self.goal = function, optimum, budget, goal
        self.gap = np.inf

    def __call__(self, x):
        if self.left <= 0 or self.gap <= self.goal:
            raise DoneError
        answer = self.function(x)
        f, g, h = answer if isinstance(answer, tuple) else (answer, (), ())
        if all(value <= 0 for value in g) and all(abs(value) <= 1e-4 for value in h):
            self.gap = min(self.gap, f - self.optimum)
        self.left -= 1
        return answer

    def run(self, solver, *arguments):
        with contextlib.suppress(DoneError), warnings.catch_warnings(action="ignore"):
            solver(self, *arguments)
        return self


def ours(function, variables, seed, limits=0, equalities=0):
    def answer(design):
        values = function(np.fromiter(design.values(), float))
        f, g, h = values if isinstance(values, tuple) else (values, (), ())
        return dict(zip(names, (f, *g, *h), strict=True))

    constraints = [hf.Constraint(f"g{i}") for i in range(limits)]
    constraints += [hf.Constraint(f"h{i}", equals=0) for i in range(equalities)]
    names = ["f", *(constraint.name for constraint in constraints)]
    problem = hf.FunctionProblem(answer, variables=variables, objectives=["f"], constraints=constraints)
    try:
        hf.optimize(problem, evaluations=function.left, seed=seed)
    except hf.EvaluationError:
        if function.gap > function.goal:
            raise


def slsqp(function, variables, seed, limits=0, equalities=0):
    """From the centre, and then from random designs."""
    rng, (lower, upper) = np.random.default_rng(seed), np.array([(v.lower, v.upper) for v in variables]).T
    once, x = functools.lru_cache(256)(lambda *x: function(np.array(x))), (lower + upper) / 2
    constraints = [{"type": "ineq", "fun": lambda x: -1e-9 - np.array(once(*x)[1])}] * bool(limits)
    constraints += [{"type": "eq", "fun": lambda x: once(*x)[2]}] * bool(equalities)
    cost, options = (lambda x: once(*x)[0]) if constraints else function, {"ftol": 1e-14, "maxiter": 300}
    while True:
        optimize.minimize(cost, x, method="SLSQP", bounds=np.c_[lower, upper], constraints=constraints, options=options)
        x = rng.uniform(lower, upper)


def evolution(function, variables, seed):
    bounds = [(v.lower, v.upper) for v in variables]
    optimize.differential_evolution(function, bounds, rng=seed, tol=0, maxiter=10**6, polish=False)


def ipop(function, variables, seed, modelled=False):
    import cma

    rng, options = np.random.default_rng(seed), {"verbose": -9, "seed": seed, "bounds": [-5, 5]}
    solver = cma.fmin_lq_surr2 if modelled else cma.fmin2
    solver(function, lambda: rng.uniform(-4, 4, len(variables)), 2, options, restarts=9)


def box(lower, upper):
    return [hf.Real(f"x{i}", float(low), float(high)) for i, (low, high) in enumerate(zip(lower, upper, strict=True))]


def on_coco(solver, number, d, budget, instance, goal=TARGETS[-1]):
    import cocoex

    problem = cocoex.BareProblem("bbob", number, d, instance)
    return Watched(problem, problem.best_value(), budget, goal).run(solver, box([-5] * d, [5] * d), instance)


def coco(arguments):
    """The mean share of COCO's targets that a run reaches. lq-CMA-ES is too slow for the long runs."""
    solvers = {
        "auto": ours,
        "SLSQP": slsqp,
        "DE": evolution,
        "IPOP": ipop,
        "lq": functools.partial(ipop, modelled=True),
    }
    for d, budget in (CELLS[i] for i in arguments.cells):
        for name in [name for name in arguments.solvers if name != "lq" or budget <= 1_000]:
            gaps = [[on_coco(solvers[name], k, d, budget, i).gap for i in arguments.instances] for k in range(1, 25)]
            shares = (np.array(gaps)[..., None] <= TARGETS).mean(axis=(1, 2))
            print_row(f"{d} / {budget:,}", name, f"{shares.mean():.3f}", " ".join(f"{100 * s:.0f}" for s in shares))


def cec(arguments):
    """How many runs of 10,000 evaluations come within 1e-4 of the best known value."""
    from pymoo.problems import get_problem

    for name, solver in [pair for pair in (("auto", ours), ("SLSQP", slsqp)) if pair[0] in arguments.solvers]:
        solved = {}
        for number in arguments.cec:
            problem = get_problem(f"g{number}")
            best, counts = float(problem.pareto_front().min()), (problem.n_ieq_constr, problem.n_eq_constr)

            def function(x, problem=problem):
                problem._evaluate(x[None], out := {})
                return float(np.ravel(out["F"])[0]), np.ravel(out.get("G", ())), np.ravel(out.get("H", ()))

            runs = [Watched(function, best, 10_000, 1e-4 * max(1, abs(best))) for _ in range(3)]
            for seed, run in enumerate(runs, 1):
                run.run(solver, box(problem.xl, problem.xu), seed, *counts)
            solved[number] = sum(run.gap <= run.goal for run in runs)
        print_row(name, " ".join(f"g{number}: {count}" for number, count in solved.items()), str(sum(solved.values())))


def pressure_vessel(x):
    shell, head, r, length = x
    cost = 0.6224 * shell * r * length + 1.7781 * head * r**2 + 3.1661 * shell**2 * length + 19.84 * shell**2 * r
    return cost, (0.0193 * r - shell, 0.00954 * r - head, 1_296_000 - np.pi * r**2 * (length + 4 / 3 * r)), ()


def spring(x):
    d, coil, n = x
    shear = (4 * coil**2 - d * coil) / (12566 * (coil * d**3 - d**4)) + 1 / (5108 * d**2) - 1
    g = (1 - coil**3 * n / (71785 * d**4), shear, 1 - 140.45 * d / (coil**2 * n), (d + coil) / 1.5 - 1)
    return (n + 2) * coil * d**2, g, ()


def welded_beam(x):
    h, length, t, b = x
    radius, direct = np.hypot(length, h + t) / 2, 6000 / (2**0.5 * h * length)
    twist = 6000 * (14 + length / 2) * radius / (2 * 2**0.5 * h * length * (length**2 / 12 + (h + t) ** 2 / 4))
    shear = (direct**2 + direct * twist * length / radius + twist**2) ** 0.5
    buckling = 4.013 * 30e6 * t * b**3 / 6 / 196 * (1 - t / 28 * (30 / 48) ** 0.5)
    g = (shear - 13600, 504000 / (b * t**2) - 30000, h - b, 0.125 - h, 2.1952 / (t**3 * b) - 0.25, 6000 - buckling)
    return 1.10471 * h**2 * length + 0.04811 * t * b * (14 + length), g, ()


def speed_reducer(x):
    b, m, z, l1, l2, d1, d2 = x
    weight = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934) - 1.508 * b * (d1**2 + d2**2)
    weight += 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    ratios = [27 / (b * m**2 * z), 397.5 / (b * m**2 * z**2), m * z / 40, 5 * m / b, b / (12 * m)]
    for length, d, torque, stress, lean in ((l1, d1, 16.9e6, 110, 1.5), (l2, d2, 157.5e6, 85, 1.1)):
        ratios += [1.93 * length**3 / (m * z * d**4), (lean * d + 1.9) / length]
        ratios += [((745 * length / (m * z)) ** 2 + torque) ** 0.5 / (stress * d**3)]
    return weight, np.subtract(ratios, 1), ()


PLATES = [hf.Real(name, 0.0625, 6.1875, step=0.0625) for name in ("shell", "head")]
GEARS = box([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5])
DESIGNS = (
    (pressure_vessel, [*PLATES, *box([10, 10], [200, 200])], 3, 6059.714335),
    (spring, box([0.05, 0.25, 2], [2, 1.3, 15]), 4, 0.012665233),
    (welded_beam, box([0.1] * 4, [2, 10, 10, 2]), 6, 1.724852),
    (speed_reducer, [*GEARS[:2], hf.Integer("z", 17, 28), *GEARS[3:]], 11, 2994.471066),
)


def designs(arguments):
    """Of ten seeds, how many come within a relative 1e-4 of the best known value in 3,000 evaluations."""
    for function, variables, limits, best in DESIGNS:
        runs = [Watched(function, best, 3_000, 1e-4 * best).run(ours, variables, seed, limits) for seed in range(1, 11)]
        used = np.median([3_000 - run.left for run in runs])
        print_row(function.__name__, str(sum(run.gap <= run.goal for run in runs)), f"median {used:.0f} evaluations")


def own_time(arguments):
    """Processor time for 10,000 evaluations, over that of cma. COCO's functions take only microseconds."""
    on_coco(ours, 1, 5, 1_000, 1), on_coco(ipop, 1, 5, 1_000, 1)  # imports are not timed
    for d in (5, 20):
        seconds = {ours: 0.0, ipop: 0.0}
        for number, solver in ((number, solver) for number in (3, 10, 17, 21) for solver in seconds):
            start = time.process_time()
            on_coco(solver, number, d, 10_000, 1, goal=-np.inf)
            seconds[solver] += time.process_time() - start
        print_row(f"{d} variables", f"{seconds[ours] / 4:.2f} s", f"{seconds[ours] / seconds[ipop]:.2f} times cma")


def main():
    parts = {"coco": coco, "cec": cec, "designs": designs, "time": own_time}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--solvers", nargs="+", default=["auto", "SLSQP", "DE", "IPOP", "lq"])
    parser.add_argument("--instances", type=int, nargs="+", default=[71, 72, 73], help="1 to 5 were tuned on")
    parser.add_argument("--cells", type=int, nargs="+", default=range(4), help=f"places in {CELLS}")
    parser.add_argument("--cec", type=int, nargs="+", default=CEC_TUNING)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments)


if __name__ == "__main__":
    main()
