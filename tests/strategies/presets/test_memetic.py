"""Local searches and restarts, alone and as `auto` composes them."""

import itertools

import moocore
import numpy as np
import pytest
from scipy.optimize import minimize

import harmonyframe as hf
from harmonyframe.strategies import CovariancePitch, DifferentialPitch, RefinementPitch, RestartPitch, UniformSampler
from harmonyframe.strategies.pitch import refinement, screened

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]


def single(function, variables=4, **settings):
    return hf.FunctionProblem(function, bounds=[(0, 1)] * variables, objectives=1, **settings)


def with_pitch(pitch, batch=8):
    return hf.FRUGAL.changed(pitch=pitch, batch=batch, remembered=0)


def ellipsoid(x):
    return float(np.logspace(0, 4, 4) @ (TURN @ (x - 0.3)) ** 2)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_default_solves_hock_schittkowski_71_early_in_500_evaluations(seed):
    def hs71(x):
        return [x[0] * x[3] * x[:3].sum() + x[2]], [x.prod(), x @ x]

    limits = [hf.Constraint("product", lower=25), hf.Constraint("squares", equals=40)]
    search = hf.Search(
        hf.LaboratoryProblem(bounds=[(1, 5)] * 4, objectives=1, constraints=limits), evaluations=500, seed=seed
    )
    for _ in range(150):
        f, g = zip(*map(hs71, search.ask()), strict=True)
        search.tell(f, g)
        if len(best := search.result().f) and best[0, 0] < 17.0145:
            break
    assert best[0, 0] == pytest.approx(17.014, abs=5e-4)


@pytest.mark.parametrize("unit", [1, 1e7])
def test_one_episode_ends_feasible_from_any_start_in_any_unit(unit):
    def sphere(x):
        return np.arange(1, 5) @ x, unit * ((x - 0.5) ** 2).sum()

    problem = single(sphere, constraints=[hf.Constraint("h", equals=0.16 * unit)])
    for seed in range(5):
        result = hf.optimize(problem, with_pitch(RefinementPitch(share=1), 1), evaluations=150, seed=seed)
        assert result.f[:1, 0] == pytest.approx([5 - 0.4 * 30**0.5], abs=1e-3)


def test_refinement_converges_although_one_evaluation_in_seven_fails():
    calls = itertools.count(1)
    problem = single(lambda x: ellipsoid(x) if next(calls) % 7 else np.nan)
    assert hf.optimize(problem, with_pitch(RefinementPitch(share=1), 1), evaluations=200, seed=1).f[0, 0] < 1e-8


def test_a_small_budget_is_not_spent_inside_the_nearest_ripple():
    problem = single(lambda x: 16 * ((x - 0.675) ** 2).sum() + 0.01 * (1 + np.sin(4000 * x)).sum())
    assert max(hf.optimize(problem, evaluations=60, seed=seed).f[0, 0] for seed in range(3)) < 0.1


def test_the_step_of_sqp_solves_its_quadratic_program():
    rng = np.random.default_rng(1)
    for _ in range(20):
        x, slopes, root = rng.random(4), rng.normal(size=(4, 4)), rng.normal(size=(4, 4))
        hessian, margins = root @ root.T + np.eye(4) / 10, slopes[1:] @ (x - rng.random(4))
        step, _ = refinement._direction(refinement._Point(x, np.r_[0, margins]), np.arange(4), slopes, hessian, np.inf)
        expected = minimize(
            lambda p, b=hessian, c=slopes[0]: p @ b @ p / 2 + c @ p,
            np.zeros(4),
            bounds=np.c_[-x, 1 - x],
            constraints={"type": "ineq", "fun": lambda p, a=slopes[1:], g=margins: -g - a @ p},
            tol=1e-13,
        )
        assert step == pytest.approx(expected.x, abs=1e-5)


@pytest.mark.parametrize(("digits", "reached"), [(17, 1e-12), (6, 1e-2)])
def test_refinement_widens_its_differences_for_rounded_outputs(digits, reached):
    values = []
    problem = single(lambda x: values.append(ellipsoid(x)) or float(f"{values[-1] + 1:.{digits}g}"))
    hf.optimize(problem, with_pitch(RefinementPitch(), 2), evaluations=250, seed=1)
    assert min(values) < reached


def test_refinement_visits_the_discrete_neighbours_of_the_best_design():
    def stepped(d):
        return (d["n"] - 7) ** 2 / 100 + 1000 * (d["x"] - d["n"] / 20) ** 2

    problem = hf.FunctionProblem(stepped, variables=[hf.Integer("n", 0, 12), hf.Real("x", 0, 1)], objectives=1)
    result = hf.optimize(problem, with_pitch(RefinementPitch(share=1), 1), evaluations=200, seed=1)
    assert result.x[0] == pytest.approx([7, 0.35], abs=1e-6)


def test_one_replicate_shows_the_default_that_a_function_is_noisy():
    rng, seen = np.random.default_rng(1), []
    problem = single(lambda x: seen.append(x.copy()) or x @ x + rng.normal(0, 0.01), 2)
    result = hf.optimize(problem, hf.AUTO.changed(batch=20), evaluations=600, seed=1)
    gaps = np.abs(np.array(seen[:60])[:, None] - seen[:60]).max(axis=2)
    assert result.errors is not None
    assert not ((gaps > 0) & (gaps < 1e-7)).any()


def test_covariance_adaptation_learns_a_rotated_valley_from_the_order_alone():
    result = hf.optimize(
        single(lambda x: ellipsoid(x) ** 0.1), with_pitch(CovariancePitch()), evaluations=1_600, seed=1
    )
    assert ellipsoid(result.x[0]) < 1e-10


def test_the_quadratic_guess_lands_on_the_optimum_of_a_bowl():
    assert hf.optimize(single(ellipsoid), with_pitch(CovariancePitch()), evaluations=120, seed=1).f[0, 0] < 1e-8


@pytest.mark.parametrize("pitch", [CovariancePitch(), RestartPitch(pitch=DifferentialPitch(), size=4, patience=5)])
def test_a_stalled_search_samples_again_and_loses_nothing(pitch):
    calls, values = [], []

    class Counting(UniformSampler):
        def sample(self, count, context):
            calls.append(context.evaluations)
            return super().sample(count, context)

    problem = single(lambda x: values.append(np.floor(20 * np.abs(x - 0.4)).sum()) or values[-1], 2)
    algorithm = with_pitch(pitch, 4).changed(sampler=Counting(), size=4)
    result = hf.optimize(problem, algorithm, evaluations=400, seed=1, history=True)
    assert max(calls) > 100
    assert result.f.min() == min(values)
    if isinstance(pitch, RestartPitch):
        sizes = [size for size, _ in itertools.groupby(step.traces["restart"]["size"] for step in result.history[1:])]
        assert sizes[:3] == [4, 8, 16]


def test_the_default_meets_an_equality_with_two_objectives():
    def sphere(x):
        return x[:, :2], (x**2).sum(axis=1, keepdims=True) - 2 * x[:, 2:].sum(axis=1, keepdims=True) + 3

    limit = [hf.Constraint("h", equals=1, tolerance=1e-7)]
    problem = hf.FunctionProblem(sphere, bounds=[(0, 1)] * 5, objectives=2, constraints=limit, vectorized=True)
    search = hf.Search(problem, evaluations=10_000, seed=1)
    for _ in range(30):
        search.tell(*sphere(search.ask()))
    assert search.result().f.sum(axis=1).min() < 1e-3


def test_the_default_leaves_a_pocket_and_rests_its_models_in_mid_run(monkeypatch):
    def walled(x):
        """DAS-CMOP1 without its ellipses. All variables must move together, across walls in the first."""
        g = ((x[:, 1:] - np.sin(np.pi / 2 * x[:, :1])) ** 2).sum(axis=1)
        return np.c_[x[:, 0] + g, 1 - x[:, 0] ** 2 + g], np.c_[0.5 - np.sin(20 * np.pi * x[:, 0]), 0.5 - g]

    fits, model = [], screened.CubicRBF
    monkeypatch.setattr(screened, "CubicRBF", lambda x, y: fits.append(len(x)) or model(x, y))
    problem = hf.FunctionProblem(walled, bounds=[(0, 1)] * 30, objectives=2, constraints=2, vectorized=True)
    result = hf.optimize(problem, evaluations=10_000, seed=1)
    assert len(np.unique(np.floor(10 * result.x[:, 0]))) >= 8  # of ten pockets
    assert len(fits) < 200  # two for each of 200 batches without the rest


def test_the_default_follows_a_moving_optimum_in_many_variables():
    phase = np.random.default_rng(0).uniform(0, 6, 149)

    def moving(x):
        g = 1 + 9 * ((x[:, 1:] - 0.5 - 0.3 * np.sin(np.pi * x[:, :1] + phase)) ** 2).mean(axis=1)
        return np.c_[x[:, 0], g - np.sqrt(x[:, 0] * g)]

    problem = hf.FunctionProblem(moving, bounds=[(0, 1)] * 150, objectives=2, vectorized=True)
    front = hf.optimize(problem, evaluations=8_000, seed=1).f
    assert moocore.hypervolume(front, ref=[1.1, 1.1]) > 0.85  # the true front has 0.877


@pytest.mark.parametrize(
    ("objectives", "constraints", "evaluations", "name", "rule"),
    [
        (1, 0, 30, "frugal", "ModelledPitch"),
        (1, 0, 100, "frugal", "RefinementPitch"),
        (1, 2, 1_000, "memetic", "RefinementPitch"),
        (2, 0, 10_000, "adaptive", "ScreenedPitch"),
        (2, 0, 20_000, "adaptive", "CoordinatePitch"),
        (2, 1, 10_000, "adaptive", "CoordinatePitch"),
    ],
)
def test_what_auto_composes(objectives, constraints, evaluations, name, rule):
    picked, algorithm = hf.AUTO.fitted(hf.Definition.box([(0, 1)] * 5, objectives, constraints), evaluations)
    assert (picked, type(algorithm.pitch).__name__) == (name, rule)
