"""A campaign goes on in its folder after its problem has changed, or after more has become known."""

import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.engine.options import Options
from harmonyframe.runs.campaign import rebuilt
from harmonyframe.storage.record import Entry, Record

W, N, METAL = hf.Real("w", 1, 4), hf.Integer("n", 1, 9), hf.Choice("metal", ["tin", "iron", "zinc"])
FIRST = {"variables": [W, N, METAL], "objectives": ["mass", "sag"], "constraints": [hf.Constraint("heat", upper=30)]}
ALGORITHM = hf.ADAPTIVE.changed(size=12, batch=4)


def outputs(design):
    mass = design["w"] * design["n"] * design.get("wall", 2) * len(design["metal"])
    return {"mass": mass, "sag": 100 / mass + design["n"], "heat": design["w"] * design["n"], "noise": -design["w"]}


@pytest.fixture
def run(tmp_path):
    def go_on(evaluations, accept_changes=True, known=None, **changes):
        problem = hf.FunctionProblem(lambda design: go_on.calls.append(design) or outputs(design), **FIRST | changes)
        again = {"folder": tmp_path, "if_exists": "resume", "accept_changes": accept_changes, "known": known}
        return hf.optimize(problem, ALGORITHM, evaluations=evaluations, seed=1, **again)

    go_on.calls = []
    go_on(30)
    return go_on


CHANGES = {
    "wider": {"variables": [hf.Real("w", 0.5, 8), N, METAL]},
    "narrower": {"variables": [hf.Real("w", 2, 3), N, METAL]},
    "steps": {"variables": [hf.Real("w", 1, 4, step=0.5), hf.Integer("n", 1, 9, step=2), METAL]},
    "listed": {"variables": [W, N, hf.Choice("metal", ["nickel", "zinc", "tin"])]},
    "order": {"variables": [METAL, N, W]},
    "new variable": {"variables": [W, hf.Real("wall", 1, 4, was=2), N, METAL]},
    "roles": {"objectives": ["heat", "mass"], "constraints": [hf.Constraint("sag", upper=12)]},
    "extra output": {"objectives": ["mass", "noise"], "constraints": []},
    "direction": {"objectives": ["mass", hf.Objective("sag", maximize=True)]},
    "limit": {"constraints": [hf.Constraint("heat", upper=10)]},
}


@pytest.mark.parametrize("change", CHANGES)
def test_nothing_is_evaluated_again_and_the_front_is_true(run, tmp_path, caplog, change):
    with pytest.raises(hf.InputError, match="accept_changes"):
        run(50, accept_changes=False, **CHANGES[change])
    result = run(50, **CHANGES[change])
    assert len(run.calls) == result.evaluations == 50 and "All 30 earlier evaluations are kept" in caplog.text
    definition, every = result.definition, hf.load_evaluations(tmp_path)
    assert len(every) == (50 if change != "listed" else sum(call["metal"] != "iron" for call in run.calls))
    assert len((tmp_path / "evaluations.csv").read_text().splitlines()) == len(every) + 1
    for record in (*result.records(), *every.records()):
        assert outputs(record).items() <= record.items()
    f = definition.minimised(every.f[definition.space.holds(every.x) & (definition.violation(every.g) == 0)])
    best = {tuple(row) for row in f if not ((f <= row).all(axis=1) & (f < row).any(axis=1)).any()}
    found = {*map(tuple, definition.minimised(result.f))}
    assert found <= best and len(found) == min(12, len(best)) and definition.space.holds(result.x).all()


@pytest.mark.parametrize("change", ["narrower", "listed", "roles", "extra output"])
def test_evaluations_return_when_the_change_is_undone(run, tmp_path, change):
    before, table = hf.load_result(tmp_path), hf.load_evaluations(tmp_path)
    run(30, **CHANGES[change])
    assert run(30).records() == before.records()
    assert hf.load_evaluations(tmp_path).records() == table.records() and len(run.calls) == 30


@pytest.mark.parametrize(
    ("change", "way_out"),
    [
        ({"variables": [W, N]}, "'metal' varied .* equal bounds"),
        ({"variables": [W, N, METAL, hf.Real("wall", 1, 4)]}, "no variable 'wall'. Give it `was`"),
        ({"objectives": ["mass", "price"]}, "no 'price'"),
    ],
)
def test_a_change_that_makes_values_untrue_is_refused_and_changes_no_file(run, tmp_path, change, way_out):
    before = {path: path.read_bytes() for path in tmp_path.glob("[!.]*")}
    with pytest.raises(hf.InputError, match=way_out):
        run(50, **change)
    assert {path: path.read_bytes() for path in tmp_path.glob("[!.]*")} == before


@pytest.mark.parametrize("saved_as", ["folder", "checkpoint"])
def test_ids_and_waiting_designs_stay(tmp_path, saved_as):
    where = {"folder": tmp_path, "if_exists": "resume"} if saved_as == "folder" else {}
    search = hf.Search(hf.LaboratoryProblem(**FIRST), ALGORITHM, evaluations=20, seed=1, **where)
    trials = search.suggest(5)
    for trial in trials[3], trials[1]:
        search.report(trial.id, outputs(trial.design))
    search.save(tmp_path / "saved")
    changed = hf.LaboratoryProblem(**FIRST | CHANGES["new variable"] | CHANGES["roles"])
    if where:
        search = hf.Search(changed, ALGORITHM, evaluations=20, accept_changes=True, **where)
    else:
        search = hf.Search.load(tmp_path / "saved", changed, accept_changes=True)
    assert {t.id: t.design for t in search.pending} == {t.id: t.design | {"wall": 2} for t in trials[::2]}
    for trial in (*search.pending, *search.suggest(99)):
        search.report(trial.id, outputs(trial.design))
    assert search.done and search.evaluated().ids.tolist() == [4, 2, 1, 3, *range(5, 21)]


def test_a_resumed_call_uses_new_and_edited_rows_of_known(run, tmp_path):
    def row(w, mass):
        return {"w": w, "n": 1, "metal": "tin", "mass": mass, "sag": 0, "heat": 0}

    assert run(32, known=[row(1, 0.5)]).f.tolist() == [[0.5, 0]]
    assert run(34, known=[row(1, 0.5), row(2, 0.25)]).f.tolist() == [[0.25, 0]]
    assert run(36, known=[row(1, 0.5), row(2, 0.75)]).f.tolist() == [[0.5, 0]]
    assert run(36, known=tmp_path).f.tolist() == [[0.5, 0]]
    assert (len(hf.load_evaluations(tmp_path, known=True)), len(run.calls)) == (38, 36)


def test_own_rows_and_corrections_reach_the_result(line):
    search = hf.Search(line(), "frugal", evaluations=10, seed=1)
    first, second = search.suggest(2)
    search.report(first.id, (-5, -5))
    assert search.add([{"x1": 0.5, "f1": 0.5, "f2": 0.5}]) == [3]
    search.correct(first.id, (2, 2), design={"x1": 0.25})
    assert search.result().records() == [{"x1": 0.5, "f1": 0.5, "f2": 0.5}]
    assert (search.evaluations, search.evaluated().x[:, 0].tolist()) == (2, [0.25, 0.5])
    assert np.array_equal(search.pending[0].x, second.x) and search.suggest()[0].id == 4
    with pytest.raises(hf.InputError, match="no evaluation has the id 2"):
        search.correct(2, (1, 1))
    with pytest.raises(hf.InputError, match="limit"):
        search.suggest(10**9)


def test_a_waiting_design_rests_while_its_value_is_not_listed(tmp_path):
    def search(**changes):
        again = {"folder": tmp_path, "if_exists": "resume", "accept_changes": True}
        return hf.Search(hf.LaboratoryProblem(**FIRST | changes), ALGORITHM, evaluations=20, seed=1, **again)

    trials = search().suggest(9)
    iron = next(trial for trial in trials if trial.design["metal"] == "iron")
    search(**CHANGES["listed"])
    with pytest.raises(hf.InputError, match="list it again"):
        search(**CHANGES["listed"]).report(iron.id, outputs(iron.design))
    assert [(t.id, t.design) for t in search().pending] == [(t.id, t.design) for t in trials]


def test_designs_that_return_do_not_take_a_run_beyond_its_budget(run, tmp_path):
    search = hf.Search(
        hf.FunctionProblem(outputs, **FIRST),
        ALGORITHM,
        evaluations=42,
        folder=tmp_path,
        if_exists="resume",
        accept_changes=True,
    )
    assert any(trial.design["metal"] == "iron" for trial in search.suggest(12))
    run(42, **CHANGES["listed"])
    assert run(43).evaluations == len(run.calls) == 43


def test_an_evaluation_that_rests_before_it_has_a_number_counts_once():
    old, new = (hf.LaboratoryProblem(**FIRST | changes) for changes in ({}, CHANGES["listed"]))
    x = old.define().space.numbers([{"w": 2, "n": 1, "metal": metal} for metal in ("iron", "tin")])
    record, counted = Record(), 0
    record.add(Entry.of("done", old.define(), x, ids=np.array([1, 2])))  # as a kill leaves them
    for problem in (new, old):
        options = Options(evaluations=20, seed=1)
        loop, renumbered = rebuilt(problem, ALGORITHM, options, x[:0], record, (counted, 2), {})
        for entry in renumbered:
            record.add(entry)
        counted = loop.state.evaluations
        assert counted == 2
