"""`evaluations.csv`, read back by our reader and by Python's own."""

import csv
import shutil
import time
import tracemalloc

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import harmonyframe as hf
from harmonyframe.storage.evaluation_log import write_evaluations
from harmonyframe.storage.record import Entry

BOX = hf.Definition.box([(-1, 1)], 2)


def rows(folder):
    with (folder / "evaluations.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_every_evaluation_is_kept_with_all_that_it_gave(small, tmp_path):
    seen = []

    def model(design):
        seen.append(design)
        if design["n"] == 3:
            raise hf.EvaluationFailure('=1+1\r\n"no", mesh')
        late = {"seconds": 7, "code": "007", "ok": True} if len(seen) > 15 else {}
        return {"\u03c3": design["w"], "cost": design["n"] / design["w"], "gap": -1.0, "heat": 2 * design["w"]} | late

    variables = [
        hf.Real("w", 1, 9),
        hf.Integer("n", 1, 4),
        hf.Choice("kind", ["1", "a,b", "=c"]),
        hf.Real("pitch", 0, 1, when={"kind": ["1"]}),
        hf.Binary("on"),
    ]
    problem = hf.FunctionProblem(model, variables=variables, objectives=["\u03c3", "cost"], constraints=["gap"])
    result = hf.optimize(problem, small, evaluations=40, seed=1, folder=tmp_path)
    table, written = hf.load_evaluations(tmp_path), rows(tmp_path)
    assert list(written[0]) == [
        *["evaluation", "w", "n", "kind", "pitch", "on", "\u03c3", "cost", "gap"],
        *["heat", "seconds", "code", "ok", "outcome", "cause", "seconds_"],
    ]
    assert (tmp_path / "evaluations.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert table.designs == seen[:40]
    assert [(int(row["evaluation"]), float(row["w"])) for row in written] == list(enumerate(table.x[:, 0], 1))
    assert {(row["outcome"], row["cause"]) for row in written} == {("ok", ""), ("failed", '\'=1+1\n"no", mesh')}
    assert table.failed.tolist() == [design["n"] == 3 for design in table.designs] and result.failed
    last = [record for record in table.records() if record["outcome"] == "ok"][-1]
    assert (last["heat"], last["seconds"], last["code"], last["ok"]) == (2 * last["w"], 7, "007", True)
    assert 0 < last["seconds_"] < 60
    assert table.to_frame().shape == (40, len(written[0]))


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2),
    st.integers(-(2**70), 2**70) | st.booleans() | st.floats(allow_nan=False) | st.text(' ,"\n%[]=aé1'),
)
def test_values_come_back_exactly_and_with_their_type(tmp_path_factory, values, extra):
    folder = tmp_path_factory.mktemp("log")
    answers = hf.Answers(np.array([values] * 2), np.empty((2, 0)), [{"e": extra}, {}])
    write_evaluations(folder / "evaluations.csv", Entry.of("done", BOX, np.array([[0.1], [-1 / 3]]), answers))
    table = hf.load_evaluations(folder, BOX)
    assert (table.f.tobytes(), table.x.tolist()) == (answers.f.tobytes(), [[0.1], [-1 / 3]])
    assert repr(table.extras) == repr(answers.extras)
    assert [float(rows(folder)[1][name]) for name in ("f1", "f2")] == values


def test_the_table_grows_within_a_batch_and_can_be_read_meanwhile(line, small, tmp_path):
    counts = []

    def slow(x):
        counts.append(len(hf.load_evaluations(tmp_path)))
        time.sleep(0.0011)
        return x[0], 1 - x[0]

    hf.optimize(line(slow), small, evaluations=20, folder=tmp_path)
    assert counts == list(range(20))


def test_a_kill_in_the_middle_of_a_row_leaves_no_gap_and_no_repeat(line, small, tmp_path):
    def kill(count):
        if count == 30:
            shutil.copytree(tmp_path / "whole", tmp_path / "stopped")

    arguments = {"evaluations": 40, "seed": 1, "if_exists": "resume", "checkpoint_seconds": 0}
    problem = line(lambda x: {"f1": x[0], "f2": 1 - x[0], "log": "two\nlines"})
    hf.optimize(problem, small, folder=tmp_path / "whole", progress=kill, **arguments)
    data, saved = (
        (tmp_path / "whole/evaluations.csv").read_bytes(),
        (tmp_path / "stopped/evaluations.csv").stat().st_size,
    )
    for more in (1, 9, data.index(b"two\n", saved) + 4 - saved, 500):
        folder = shutil.copytree(tmp_path / "stopped", tmp_path / str(more))
        (folder / "evaluations.csv").write_bytes(data[: saved + more])
        assert len(hf.load_evaluations(folder)) >= 20
        hf.optimize(problem, small, folder=folder, **arguments)
        assert [list(row.values())[:-1] for row in rows(folder)] == [
            list(r.values())[:-1] for r in rows(tmp_path / "whole")
        ]


def test_a_table_that_a_spreadsheet_saved_is_written_again(small, tmp_path):
    path, arguments = tmp_path / "evaluations.csv", {"folder": tmp_path, "if_exists": "resume"}
    hf.optimize("p2", small, evaluations=20, **arguments)
    header, *lines = path.read_bytes().splitlines()
    path.write_bytes(b"\r\n".join([header, *reversed(lines)]))
    assert len(hf.load_evaluations(tmp_path)) == 20
    hf.optimize("p2", small, evaluations=30, **arguments)
    assert sorted(hf.load_evaluations(tmp_path).numbers) == list(range(1, 31))
    path.write_bytes(edited := path.read_bytes().replace(b",", b";"))
    assert len(hf.load_evaluations(tmp_path)) == 30
    hf.optimize("p2", small, evaluations=40, **arguments)
    assert len(rows(tmp_path)) == 40 and (tmp_path / "evaluations.changed-1.csv").read_bytes() == edited


def test_memory_does_not_grow_with_the_table(tmp_path):
    held = []

    def measure(_):
        held.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        hf.optimize("zdt1", "mohs2", evaluations=16_000, folder=tmp_path, callback=measure, checkpoint_seconds=999)
    finally:
        tracemalloc.stop()
    assert held[-1] - held[len(held) // 2] < 0.02 * (tmp_path / "evaluations.csv").stat().st_size
