"""Keys that reach into lists and into `auto`, grids on every kind of item, and what is said before the runs."""

import attrs
import pytest

import harmonyframe as hf
from harmonyframe.config import dump_config, load_config
from harmonyframe.strategies import Reflect
from harmonyframe.study import Study, load_study, run_study


def test_a_key_reaches_into_a_list_of_the_base(write):
    keys = ["problem=zdt1", "algorithm=adaptive", "algorithm.pitch.pitch.rules.2.share=0.5"]
    portfolio = load_config(None, [*keys, "algorithm.pitch.pitch.weights[1]=0"]).algorithm.pitch.pitch
    rules, weights = hf.ADAPTIVE.pitch.pitch.rules, hf.ADAPTIVE.pitch.pitch.weights
    assert portfolio.rules == (*rules[:2], attrs.evolve(rules[2], share=0.5), *rules[3:])
    assert portfolio.weights == (weights[0], 0, *weights[2:])
    with pytest.raises(hf.ConfigError, match=r"rules\.99: the list has \d+ items"):
        load_config(None, [*keys, "algorithm.pitch.pitch.rules.99.share=0.5"])

    grid = '{ pitch.pitch.rules.2.share = [0.1, 0.2], "pitch.pitch.weights[0]" = [0] }'
    study = load_study(write("s.toml", f'problems = ["p2"]\nalgorithms = [{{ name = "adaptive", grid = {grid} }}]'))
    found = [(a.pitch.pitch.rules[2].share, a.pitch.pitch.weights[0]) for a in study.algorithms.values()]
    assert found == [(0.1, 0), (0.2, 0)]


def test_problems_and_indicators_have_grids(write):
    text = """
        algorithms = ["mohsg"]
        problems = [{ name = "dtlz2", settings.mohsg.size = 10, grid = { objectives = [3, 5], evaluations = [50] } }]
        indicators = [{ name = "igd", grid.scaled = [true, false] }]
    """
    study = load_study(write("s.toml", text))
    cases = {k: (c.problem.objectives, c.evaluations, c.algorithms["mohsg"].size) for k, c in study.problems.items()}
    assert cases == {f"dtlz2(objectives={m}, evaluations=50)": (m, 50, 10) for m in (3, 5)}
    assert [indicator.scaled for indicator in study.indicators.values()] == [True, False]


def test_changes_to_auto_apply_to_what_it_picks_and_are_written_back(write):
    config = load_config(None, ["problem=zdt1", "algorithm=auto", "algorithm.repair=reflect", "algorithm.size=100"])
    again = load_config(write("run.toml", dump_config(config))).algorithm
    assert again.changes() == config.algorithm.changes() == {"size": 100, "repair": Reflect()}
    name, picked = again.fitted(config.problem.define(), 100)
    assert (name, picked.repair) == ("frugal", Reflect())
    with pytest.raises(hf.ConfigError, match="`auto` picks its pitch later"):
        load_config(None, ["problem=zdt1", "algorithm=auto", "algorithm.pitch.leaps=0.5"])


def test_too_few_seeds_are_warned_of_before_the_first_run(small, caplog, write, command):
    def stop(_):
        raise KeyboardInterrupt

    algorithms = {str(par): small.changed(par=par / 25) for par in range(25)}
    with pytest.raises(KeyboardInterrupt):
        run_study(Study(problems=["p2"], algorithms=algorithms, seeds=7), progress=stop)
    assert "with 7 seeds and 25 algorithms, no difference can be significant; use at least 8" in caplog.text
    text = f'seeds = 7\nproblems = ["p2"]\nalgorithms = [{{ name = "mohsg", grid.size = {list(range(5, 30))} }}]'
    assert "no difference can be significant" in command("check", write("s.toml", text)).stderr
