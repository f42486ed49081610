"""The water plugin, against published values, the Hazen-Williams formula, and EPANET on the files that it writes."""

import codecs
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from harmonyframe_water import Hanoi, PipeSizing, TwoLoop
from harmonyframe_water.library import toolkit

import harmonyframe as hf
from harmonyframe import testing

LINE = """[TITLE]
Two pipes in a row, in Almería
[JUNCTIONS]
 a  {height}  {demand}
 b  {height}  {demand}
[RESERVOIRS]
 top  {head}
[PIPES]
 main   top  a  {length}  1    120  ; the first
 branch a    b  {length}  1    120
[OPTIONS]
 Units {units}
"""
METRIC = LINE.format(height=10, demand=20, head=60, length=1000, units="LPS")
FOOT, GPM, PSI = 0.3048, 0.0630902, 0.4333  # in metres, in litres a second, and of a foot of water


@pytest.fixture
def sized(tmp_path):
    def make(text=METRIC, **settings):
        (path := tmp_path / "town.inp").write_bytes(text if isinstance(text, bytes) else text.encode())
        return PipeSizing(
            file=path, **{"diameters": [100, 200, 300], "costs": [1, 3, 7], "min_pressure": 20} | settings
        )

    return make


def values(problem, *diameters):
    return np.hstack(problem.evaluate(np.array([diameters], dtype=float)))[0]


def some_designs(problem, count):
    return np.random.default_rng(1).choice(problem.diameters[-3:], (count, len(problem.define().variables)))


def test_the_published_networks_have_their_published_values():
    assert values(Hanoi(), *[1016] * 34)[:2] == pytest.approx([10_969_815, 0.353786], rel=1e-6)
    assert values(TwoLoop(), *[609.6] * 8)[:2] == pytest.approx([4_400_000, 0.903805], rel=1e-6)
    cost, _, low_pressure = values(TwoLoop(), 457.2, 254, 406.4, 101.6, 406.4, 254, 254, 25.4)  # the cheapest known
    assert cost == 419_000
    assert -0.5 < low_pressure < 0


def test_a_line_follows_hazen_williams_and_the_definition_of_resilience(sized):
    flows, diameters = np.array([0.04, 0.02]), np.array([0.3, 0.2])
    heads = 60 - np.cumsum(10.667 * 1000 * (flows / 120) ** 1.852 / diameters**4.871)
    speeds = flows / (np.pi / 4 * diameters**2)
    resilience = (250 / 300 * (heads[0] - 30) + heads[1] - 30) / (2 * (60 - 30))
    problem = sized(max_pressure={"a": 45}, min_velocity=0.6, max_velocity=2)
    limits = [30 - heads[1], heads[0] - 55, 0.6 - speeds[0], speeds[1] - 2]
    assert values(problem, 300, 200) == pytest.approx([10_000, resilience, *limits], abs=2e-3)
    assert problem.define().names[-4:] == ("low_pressure", "high_pressure", "low_velocity", "high_velocity")
    assert values(sized(min_pressure=50), 300, 200)[2] == pytest.approx((60 - heads).sum(), abs=5e-3)


def test_both_systems_of_units_and_any_unit_of_pressure_agree(sized):
    cost, resilience, pressure, velocity = values(sized(max_velocity=2), 300, 200)
    american = sized(
        LINE.format(height=10 / FOOT, demand=20 / GPM, head=60 / FOOT, length=1000 / FOOT, units="GPM"),
        diameters=[200 / 25.4, 300 / 25.4],
        costs=[3 * FOOT, 7 * FOOT],
        min_pressure=20 / FOOT * PSI,
        max_velocity=2 / FOOT,
    )
    expected = [cost, resilience, pressure / FOOT * PSI, velocity / FOOT]
    assert values(american, 300 / 25.4, 200 / 25.4) == pytest.approx(expected, rel=1e-4)
    in_kpa = sized(METRIC + " Pressure KPA\n", min_pressure=20 * 9.8018)
    assert values(in_kpa, 300, 200)[1] == pytest.approx(resilience, rel=1e-4)


def test_other_pipes_keep_their_diameters_and_cost_nothing(sized):
    whole, part = values(sized(), 300, 200), sized(METRIC.replace("a  1000  1 ", "a  1000  300 "), pipes=["branch"])
    assert part.define().names[:2] == ("pipe_branch", "cost")
    assert values(part, 200) == pytest.approx([3000, *whole[1:]])


@pytest.mark.parametrize(
    "data",
    [
        METRIC.encode("latin-1"),
        METRIC.encode("utf-16"),
        codecs.BOM_UTF8 + METRIC.replace("\n", "\r\n").encode(),
        METRIC.lower().replace("\n", "\r").encode(),
        METRIC.encode() + b"[END]\n[PUMPS]\n old a b POWER 1\n" + b"\0" * 5000,
        METRIC.encode() + b"[COORDINATES]\n a 0 0\n gone 1 1\n[VERTICES]\n gone 1 1\n",
    ],
    ids=["latin-1", "utf-16", "windows", "lower-case", "padded", "stale-map"],
)
def test_files_are_read_as_they_come_and_written_for_epanet(sized, data, tmp_path):
    expected, problem = values(sized(), 300, 200), sized(data)
    assert np.array_equal(values(problem, 300, 200), expected)
    problem.write({"pipe_main": 300, "pipe_branch": 200, "cost": 1}, path := tmp_path / "chosen.inp")
    project = toolkit.createproject()
    toolkit.open(project, str(path), str(tmp_path / "report"), "")
    toolkit.solveH(project)
    assert toolkit.getnodevalue(project, 2, toolkit.PRESSURE) == pytest.approx(20 - expected[2])
    toolkit.deleteproject(project)


def test_a_written_file_differs_only_in_its_diameters(sized, tmp_path):
    problem, design = sized(METRIC.encode("latin-1")), {"pipe_main": 300, "pipe_branch": 300}
    problem.write(design, tmp_path / "chosen.inp")
    assert (tmp_path / "chosen.inp").read_bytes() == METRIC.replace("1000  1 ", "1000  300.0 ").encode("latin-1")
    with pytest.raises(hf.InputError, match="own file"):
        problem.write(design, problem.file)
    with pytest.raises(hf.InputError, match="'pipe_branch' is 250"):
        problem.write(design | {"pipe_branch": 250}, tmp_path / "other.inp")
    with pytest.raises(hf.InputError, match="by name"):
        problem.write(np.array([300, 300]), tmp_path / "other.inp")


def test_options_that_name_files_are_not_followed(sized, tmp_path):
    values(sized(METRIC + f" Hydraulics SAVE {tmp_path}/a\n[REPORT]\n File {tmp_path}/b\n"), 300, 200)
    assert [path.name for path in tmp_path.iterdir()] == ["town.inp"]


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ("[TANKS]\n tower 50 2 0 5 10 0\n[PIPES]\n up b tower 10 100 120", r"tanks \(tower\)"),
        ("[PUMPS]\n booster a b POWER 5", r"pumps \(booster\)"),
        ("[EMITTERS]\n b 0.5", r"emitters \(b\)"),
        ("[LEAKAGE]\n main 1 0", r"leaks \(main\)"),
        ("[CONTROLS]\n LINK branch CLOSED AT TIME 2", r"controls \(on branch\)"),
        ("[RULES]\nRULE night\nIF SYSTEM TIME > 2\nTHEN LINK branch STATUS IS CLOSED", r"rules \(night\)"),
        (" Demand Model PDA", "pressure-driven"),
        ("[TIMES]\n Duration 24\n[PATTERNS]\n day 1 2", r"patterns over time \(day\)"),
        ("[PIPES]\n spur b nowhere 10 100 120", "undefined node nowhere.*spur b nowhere"),
        ("[JUNCTIONS]\n island 0 1", "island"),
        ("[JUNCTIONS]\n c 0 0\n d 0 0\n[PIPES]\n apart c d 10 100 120", r"to a reservoir \(c, d\)"),
        ("[STATUS]\n branch Closed", r"to a reservoir \(b\)"),
        ("[DEMANDS]\n a 0\n b 0", "no junction .* has a demand"),
        ("[PIPES]\n spur a b", "line 14: pipe 'spur' has no length"),
        ("[PIPES]\n spur a b 10 100", "pipe 'spur' has no roughness"),
    ],
)
def test_what_is_not_modelled_or_wrong_is_refused_by_name(sized, more, named):
    with pytest.raises(hf.InputError, match=named):
        sized(METRIC + more + "\n")


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"costs": [1]}, "1 costs for 3 diameters"),
        ({"diameters": [300, 200, 100]}, "do not rise"),
        ({"pipes": ["mian"]}, "no pipe 'mian'"),
        ({"min_pressure": {"top": 3}}, "no junction 'top'"),
        ({"max_pressure": 10}, "above max_pressure at 'a'"),
        ({"min_pressure": {"b": 51}}, "no design can give 'b' its min_pressure of 51 m"),
        ({"text": "name,size\n"}, r"no \[PIPES\]"),
    ],
)
def test_wrong_settings_are_named(sized, settings, named):
    with pytest.raises(hf.InputError, match=named):
        sized(**settings)


def test_a_closed_dead_end_and_an_inflow_above_the_reservoir_are_no_mistakes(sized):
    shut = sized(METRIC + "[JUNCTIONS]\n c 0 0\n[PIPES]\n spur b c 10 100 120 0 Closed\n")
    assert values(shut, 300, 200, 200)[2] == pytest.approx(values(sized(), 300, 200)[2], abs=1e-3)
    assert values(sized(METRIC + "[DEMANDS]\n b -30\n", min_pressure={"b": 55}), 100, 100)[2] < 0


@pytest.mark.parametrize(
    ("text", "diameters", "said"),
    [(METRIC.replace(" Units LPS", ""), [100, 200, 300], "300 inches"), (METRIC, [4, 8, 12], "12 mm")],
)
def test_diameters_in_another_unit_get_a_warning(sized, text, diameters, said):
    with pytest.warns(UserWarning, match=said):
        sized(text, diameters=diameters)


def test_an_id_can_have_a_space(sized):
    problem = sized(METRIC.replace(" branch ", ' "a long branch" '))
    assert problem.define().names[1] == "pipe_a long branch"
    assert np.array_equal(values(problem, 300, 200), values(sized(), 300, 200))


@pytest.mark.parametrize(
    "options",
    ["Trials 1", "Trials 1\nUnbalanced Continue 20", "Trials 8\nHeaderror 1e-30", "Trials 8\nFlowchange 1e-30"],
)
def test_flows_that_do_not_converge_are_a_failed_evaluation(sized, options):
    hurried = Hanoi().file.read_text().replace("Units CMH", f"Units CMH\n{options}")
    assert np.isnan(values(sized(hurried), *[300] * 34)[1])


def test_flows_may_converge_at_the_last_trial(sized, tmp_path):
    """EPANET's own report is the judge."""
    verdicts = set()
    for trials in range(1, 7):
        problem = sized(
            Hanoi().file.read_text().replace("Units CMH", f"Units CMH\nTrials {trials}"),
            diameters=[500, 1016],
            costs=[1, 2],
        )
        project, report = toolkit.createproject(), tmp_path / "report.txt"
        toolkit.open(project, str(problem.file), str(report), "")
        with warnings.catch_warnings(action="ignore"):
            toolkit.solveH(project)
        toolkit.close(project)
        toolkit.deleteproject(project)
        verdicts.add(failed := bool(re.search("unbalanced|Maximum trials", report.read_text())))
        assert np.isnan(values(problem, *[1016] * 34)[1]) == failed
    assert verdicts == {True, False}


def test_no_result_depends_on_order_threads_or_the_file_staying(sized):
    lossy = Hanoi().file.read_text().replace("1016 130\n", "1016 130 2.5\n")
    problem = sized(lossy, diameters=Hanoi().diameters, costs=Hanoi().costs)
    x = some_designs(problem, 40)
    expected, copy = np.hstack(problem.evaluate(x)), pickle.loads(pickle.dumps(problem))
    problem.file.unlink()
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(lambda row: values(copy, *row), x[::-1])), expected[::-1])


def test_worker_processes_give_the_same_front():
    alone, shared = (hf.optimize(TwoLoop(), "mohsg", evaluations=400, seed=1, workers=count) for count in (1, 2))
    assert np.array_equal(alone.f, shared.f)


def test_a_changed_network_has_another_fingerprint(sized):
    assert sized().fingerprint() == sized(METRIC + "[COORDINATES]\n a 0 0\n").fingerprint()
    assert sized().fingerprint() != sized(METRIC.replace("60", "61")).fingerprint()
    assert Hanoi().fingerprint() != attrs.evolve(Hanoi(), min_pressure=25).fingerprint()


def test_the_drawing_shows_diameters_bends_and_pressures(sized):
    design = {"pipe_main": 300, "pipe_branch": 200}
    problem = sized(METRIC + "[COORDINATES]\n top 0 0\n a 1 0\n b 2 1\n[VERTICES]\n branch 2 0\n")
    pipes, junctions, _ = problem.draw(design).collections
    assert pipes.get_segments()[1].tolist() == [[1, 0], [2, 0], [2, 1]]
    assert pipes.get_linewidth()[0] > pipes.get_linewidth()[1]
    assert junctions.get_array()[1] == pytest.approx(20 - values(problem, 300, 200)[2])
    with pytest.raises(hf.InputError, match="COORDINATES"):
        sized().draw(design)
    with pytest.warns(UserWarning, match="such as 'b', have no place"):
        ax = sized(METRIC + " Pressure KPA\n[COORDINATES]\n top 0 0\n a 1 0\n").draw(design)
    assert ax.figure.axes[1].get_ylabel() == "pressure (kPa)"


class TestTwoLoop(testing.ProblemContract):
    problem = TwoLoop()
