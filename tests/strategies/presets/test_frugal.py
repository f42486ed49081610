"""What `frugal` promises. Each test fails when the part that it names is taken away."""

import attrs
import moocore
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import strategies


def valley(x):
    """Its front is f2 = 1 - sqrt(f1), inside the box."""
    return x[0], 1 - np.sqrt(x[0]) + 3 * ((x[1:] - 0.4) ** 2).sum()


def problem(function=valley, variables=4, **settings):
    return hf.FunctionProblem(function, **{"bounds": [(0, 1)] * variables, "objectives": 2} | settings)


def run(problem, evaluations, algorithm=hf.FRUGAL, seed=1, **settings):
    return hf.optimize(problem, algorithm, evaluations=evaluations, seed=seed, **settings)


def share(f):
    """Of the hypervolume of `valley`'s true front."""
    return moocore.hypervolume(f, ref=[1.1, 1.1]) / (1.21 - 1 / 3)


def with_pitch(**settings):
    return attrs.evolve(hf.FRUGAL, pitch=attrs.evolve(hf.FRUGAL.pitch, **settings))


@attrs.frozen(kw_only=True)
class Blind(hf.Surrogate):
    def fit(self, x, y, context):
        return lambda points: (np.zeros(len(points)), np.ones(len(points)))


def test_forty_evaluations_find_a_front_that_they_miss_without_the_models_or_their_search():
    def reached(algorithm):
        return share(run(hf.get_problem("zdt1", variables=12), 40, attrs.evolve(algorithm, batch=3)).f)

    whole = reached(hf.FRUGAL)
    assert whole > 0.85
    assert reached(with_pitch(surrogate=Blind())) < whole - 0.2
    assert reached(with_pitch(rounds=0)) < whole - 0.02


@pytest.mark.parametrize("forecast", [None, lambda x: x[:, 0], lambda x: (x[:, 0] * np.nan, x[:, 0]), lambda x: (x, 1)])
def test_a_faulty_surrogate_is_named(forecast):
    class Faulty(hf.Surrogate):
        def fit(self, x, y, context):
            return forecast

    with pytest.raises(hf.StrategyError, match="Faulty"):
        run(problem(), 10, with_pitch(surrogate=Faulty()))


def test_a_users_surrogate_also_looks_for_the_first_feasible_design():
    sizes = []

    class Counting(Blind):
        def fit(self, x, y, context):
            sizes.append(len(x))
            return super().fit(x, y, context)

    search = hf.Search(problem(constraints=1), with_pitch(surrogate=Counting()), evaluations=20, seed=1)
    x = search.ask()
    search.tell((np.full((len(x), 2), np.nan), 1 + x[:, :1]))
    assert sizes == [len(x)]


@pytest.mark.parametrize("name", ["parego", "lcb"])
def test_another_acquisition_is_set_from_a_config_and_keeps_to_the_limits(write, name):
    text = f'problem = "srn"\nevaluations = 25\nseed = 1\n[algorithm]\nbase = "frugal"\npitch.acquisition = "{name}"'
    config = hf.config.load_config(write("run.toml", text))
    result = run("srn", 25, config.algorithm)
    assert len(result) >= 10  # a sixth of the box is feasible
    assert result.f.tolist() != run("srn", 25).f.tolist()


@pytest.mark.parametrize("answer", [None, lambda mean, sd: -1 - sd[:, 0], lambda mean, sd: sd, lambda mean, sd: "a"])
def test_a_faulty_acquisition_is_named(answer):
    class Faulty(hf.Acquisition):
        def utility(self, front, floor, ceiling, context):
            return answer

    with pytest.raises(hf.StrategyError, match=r"Faulty\.utility must"):
        run(problem(), 10, with_pitch(acquisition=Faulty()))


def test_it_explores_while_an_objective_has_never_varied():
    def outputs(x):
        return -max(0, 100 - 900 * ((x[0] - 0.8) ** 2 + (x[1] - 0.3) ** 2)), 1 + x.sum()

    x = np.array([[0.1, 0.1], [0.3, 0.5], [0.2, 0.9], [0.6, 0.8], [0.9, 0.9], [0.4, 0.2]])
    known, batched = (x, [outputs(row) for row in x]), hf.FRUGAL.changed(batch=3)
    assert all(run(problem(outputs, 2), 9, batched, seed, known=known).f[:, 0].min() < 0 for seed in range(1, 9))


def test_an_objective_that_is_constant_does_not_stop_the_search_for_the_other():
    result = run(problem(lambda x: (1.0, ((x - 0.3) ** 2).sum())), 45, hf.FRUGAL.changed(batch=5))
    assert result.f[:, 1].min() < 1e-3


def test_few_evaluations_fail_where_the_front_lies_on_the_border_of_failures():
    def outputs(x):
        return (np.nan, np.nan) if x[1] > 6 else (x[0] + (x[2] - 0.5) ** 2, 1 / x[0] + (9 - x[1]) / 4)

    result = run(problem(outputs, bounds=[(1, 9), (1, 9), (0, 1)]), 60)
    assert result.failed <= 20
    assert np.median(result.x[:, 1]) > 5.7


class Near(hf.Crowding):
    def distance(self, front, context):
        return -np.abs(front.f[:, 0] - 0.7)


class Weighted(hf.Ranking):
    def rank(self, f, context):
        return np.unique(f @ [0.6, 1.0], return_inverse=True)[1]  # least at f1 = 0.69


@pytest.mark.parametrize("preference", [{}, {"crowding": Near()}, {"ranking": Weighted()}], ids=len)
def test_it_follows_a_preference_of_the_crowding_or_the_ranking(preference):
    seen = []
    run(problem(lambda x: seen.append(x[0]) or valley(x), 2), 41, hf.FRUGAL.changed(batch=2, **preference))
    assert (np.mean(np.abs(np.array(seen[-20:]) - 0.7) < 0.15) > 0.6) == bool(preference)


@pytest.mark.parametrize("skip_repeats", [False, True])
def test_under_noise_the_best_designs_are_repeated_unless_that_is_ruled_out(skip_repeats):
    rng, seen = np.random.default_rng(1), []

    def read(design):
        seen.append(design["n"])
        return (design["n"] - 20) ** 2 / 10 + rng.normal()

    noisy = hf.FunctionProblem(read, variables=[hf.Integer("n", 1, 60)], objectives=1, noisy=True)
    run(noisy, 40, hf.FRUGAL.changed(batch=2), skip_repeats=skip_repeats)
    repeats = np.array([n for place, n in enumerate(seen) if n in seen[:place]])
    assert not len(repeats) if skip_repeats else (np.abs(repeats - 20) < 6).sum() >= 10


def test_on_a_noisy_grid_the_recommended_design_has_been_confirmed():
    rng = np.random.default_rng(1)
    rough, variables = rng.normal(size=(20, 20)), [hf.Integer(name, 0, 19) for name in "ab"]
    grid = hf.FunctionProblem(
        lambda design: rough[design["a"], design["b"]] + rng.normal(0, 0.01),
        variables=variables,
        objectives=1,
        noisy=True,
    )
    assert sum(run(grid, 29, hf.FRUGAL.changed(batch=4), seed).counts[0] > 1 for seed in range(1, 7)) >= 4


def test_a_limit_on_an_objective_keeps_the_search_on_that_part_of_the_front():
    seen, limit = [], hf.Constraint("f1", upper=0.3)
    run(problem(lambda x: seen.append(x[0]) or valley(x), 2, constraints=[limit]), 25, hf.FRUGAL.changed(batch=2))
    assert np.mean(np.array(seen[-14:]) < 0.31) > 0.75


def test_every_value_of_a_long_choice_is_tried_early():
    for seed in (1, 2, 3):
        tried, yields = [], np.random.default_rng(seed).random((12, 1)) * [1, 2, 3, 4]
        variables = [hf.Choice("ligand", range(12)), hf.Choice("base", range(4)), hf.Integer("heat", 0, 2)]

        def loss(design, tried=tried, yields=yields):
            tried.append(design["ligand"])
            return -yields[design["ligand"], design["base"]] * (1 + design["heat"])

        run(hf.FunctionProblem(loss, variables=variables, objectives=1), 40, hf.FRUGAL.changed(batch=4), seed)
        assert len(set(tried[:18])) == 12


def test_stagnation_stops_the_default():
    result = run("bnh", 300, hf.AUTO, stop=[strategies.Stagnation(patience=1)])
    assert result.stop_reason == "stagnation"
    assert 100 < result.evaluations < 200


def test_the_designs_of_a_batch_and_those_that_are_out_share_the_front():
    for batch in (8, 1):
        search = hf.Search(problem(variables=2), attrs.evolve(hf.FRUGAL, batch=batch), evaluations=29, seed=1)
        for count in (5, 8, 8, 8):
            for trial in search.suggest(count):
                search.report(trial.id, valley(np.array(list(trial.design.values()))))
        assert share(search.result().f) > 0.93


def test_no_non_dominated_design_is_lost():
    seen = []
    result = run(problem(lambda x: seen.append(x[0]) or (x[0], 1 - x[0]), 1), 100, attrs.evolve(hf.FRUGAL, batch=25))
    assert len(result.f) == len(set(seen)) == 100


def test_it_learns_where_evaluations_fail():
    result = run(problem(lambda x: (np.nan, np.nan) if 0.3 < x[0] < 0.55 or x[2] > 0.7 else valley(x)), 45)
    assert result.failed < 16
    assert share(result.f) > 0.88


def test_a_penalty_in_place_of_a_failure_is_learnt_as_one():
    result = run(problem(lambda x: (1e6, 1e6) if 0.3 < x[0] < 0.55 or x[2] > 0.7 else valley(x)), 45)
    assert share(result.f) > 0.88


def test_a_design_that_worked_once_still_teaches_after_it_failed():
    x, f = [[0.1], [0.4], [0.6], [0.9]], [[0.1, 0.9], [0.4, 0.6], [0.6, 0.4], [0.9, 0.1]]
    result = run(problem(lambda x: (x[0], 1 - x[0]), 1), 3, known=(x * 2, f + [[None, None]] * 4))
    assert len(result) == 7


def test_a_rippled_boundary_is_not_taken_for_noise():
    assert sum(len(hf.optimize("tnk", evaluations=80, seed=seed)) for seed in (1, 2)) > 40


def test_a_front_of_five_objectives_does_not_stay_a_cluster():
    centres = 0.2 + 0.6 * np.eye(6)[:5]
    spheres = problem(lambda x: ((x - centres) ** 2).sum(axis=1), 6, objectives=5)
    results = [hf.optimize(spheres, evaluations=40, seed=seed) for seed in (1, 2)]
    assert np.mean([result.f.min(axis=0) for result in results]) < 0.15  # the centre of the front has 0.29


def test_a_constraint_teaches_when_the_objectives_are_missing():
    def answer(x):
        excess = np.linalg.norm(x - 0.4) - 0.22  # met in one hundredth of the box
        return ((np.nan, np.nan) if excess > 0 else valley(x)), [excess]

    assert len(run(problem(answer, constraints=1), 35).f) >= 8


def test_an_output_that_spans_thirty_orders_of_magnitude():
    steep = problem(lambda x: 10 ** (40 * ((x - 0.3) ** 2).sum()), 3, objectives=1)
    assert np.median([run(steep, 30, seed=seed).f.min() for seed in range(1, 6)]) < 1.5  # one run in five is slower


def test_noise_does_not_hide_the_front():
    rng = np.random.default_rng(1)
    result = run(problem(lambda x: valley(x) + rng.normal(0, 0.03, 2)), 40)
    assert share(np.array([valley(x) for x in result.x])) > 0.8


def test_the_budget_is_not_spent_on_the_bounds():
    result = run(hf.get_problem("dtlz2"), 100, attrs.evolve(hf.FRUGAL, batch=8))
    assert np.median(np.linalg.norm(result.f, axis=1)) < 1.15


def test_a_rule_that_admits_one_design_in_720():
    rising = problem(lambda x: (x.sum(), ((x - 0.7) ** 2).sum()), 6, admit=lambda x: bool((np.diff(x) > 0).all()))
    result = run(rising, 25)
    assert len(result.f) >= 12
    assert result.f[:, 1].min() < 0.02


def test_every_kind_of_variable():
    def cost(design):
        disorder = sum(abs(place - item) for place, item in enumerate(design["order"]))
        return disorder + sum(design["sites"]) + (design["count"] - 7) ** 2 / 10 + design.get("width", 1.0)

    variables = [
        hf.Permutation("order", range(5)),
        hf.Subset("sites", range(6), size=2),
        hf.Integer("count", 0, 20),
        hf.Choice("kind", ["a", "b", "c"]),
        hf.Real("width", 0, 1, when={"kind": ["b"]}),
    ]
    assert run(hf.FunctionProblem(cost, variables=variables, objectives=1), 50).f.min() < 1.5  # the least is 1


def test_ten_objectives_and_a_hundred_variables():
    centres = np.random.default_rng(1).uniform(0, 0.2, (10, 100))
    many = problem(lambda x: ((x - centres) ** 2).mean(axis=1), 100, objectives=10)
    assert run(many, 37, attrs.evolve(hf.FRUGAL, batch=8)).f.mean() < 0.21  # random designs have 0.25


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "answer",
    [
        lambda x: ((1.0, 1.0), [0.0]),
        lambda x: (x, [1.0]),
        lambda x: ((1e308 * x[0], -1e308 * x[0] * x[1]), [1e308 * (x[1] - 0.5)]),
        lambda x: ((1e-310 * x[0], 1e-300 * x[1]), [1e-320 * (x[1] - 0.5)]),
        lambda x: ((1e15 + x[0], 1e300 if x[1] > 0.5 else -x[0]), [x[0] - 0.9 if x[1] < 0.8 else np.nan]),
    ],
    ids=["constant", "never feasible", "huge", "tiny", "offset, penalty and gap"],
)
def test_degenerate_outputs_raise_no_warning(answer):
    assert run(problem(answer, 2, constraints=1), 15, attrs.evolve(hf.FRUGAL, batch=2)).evaluations == 15


def test_the_ways_that_earn_more_get_more():
    runs = [run(problem(), 49, with_pitch(rounds=2).changed(batch=7), seed, history=True) for seed in (1, 2, 3, 4)]
    first, last = np.mean([[result.history[i].traces["way"]["plain"] for i in (1, -1)] for result in runs], axis=0)
    assert last < 0.85 * first


def test_the_bits_do_not_depend_on_the_number_of_threads(python):
    code = """if True:
        import attrs, harmonyframe as hf, harmonyframe.strategies, numpy as np
        wide = attrs.evolve(hf.FRUGAL, batch=2, pitch=attrs.evolve(hf.FRUGAL.pitch, capacity=220, rounds=1))
        wide = attrs.evolve(wide, pitch=attrs.evolve(wide.pitch, surrogate=hf.strategies.GaussianProcess(effort=2)))
        problem = hf.FunctionProblem(lambda x: (x[0], np.sin(9 * x).sum()), bounds=[(0, 1)] * 40, objectives=2)
        initial = np.random.default_rng(1).random((210, 40))
        result = hf.optimize(problem, wide, evaluations=214, seed=1, initial=initial)
        print(result.x.tobytes().hex(), np.isin(result.x, initial).all())
    """
    alone = python(code, OPENBLAS_NUM_THREADS="1")
    assert alone == python(code, OPENBLAS_NUM_THREADS="2")
    assert alone.split()[1] == "False"


def test_the_front_memory_keeps_the_first_front_and_only_a_few_behind_it(make_context):
    def kept(first, behind):
        t = np.concatenate([np.linspace(0, 1, first), 2.0 + np.arange(behind)])
        pool = hf.Harmonies(x=t[:, None], f=np.column_stack([t, np.abs(1 - t)]))
        memory = strategies.FrontMemory(fewest=4)
        return len(memory.select(pool, 8, hf.FRUGAL.ranking, hf.FRUGAL.crowding, make_context()).rows)

    assert [kept(2, 9), kept(6, 9), kept(12, 9)] == [4, 6, 8]
