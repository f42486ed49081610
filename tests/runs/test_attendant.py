"""Which working folders a run leaves."""

import json
from pathlib import Path

import pytest

import harmonyframe as hf

# Designs with n = 0 fail, and a larger `waste` is worse in both objectives.
SCRIPT = "[ $0 -gt 0 ] && echo a $(($0 + $1)) b $((9 - $0 + $1))"


def problem(scratch, keep, noisy=None):
    return hf.ProgramProblem(
        ["sh", "-c", SCRIPT, "{{n}}", "{{waste}}"],
        variables=[hf.Integer("n", 0, 5), hf.Integer("waste", 0, 99)],
        objectives=["a", "b"],
        read={"a": "a", "b": "b"},
        scratch=scratch,
        keep=keep,
        noisy=noisy,
    )


def search(scratch, keep, algorithm, **options):
    options = {"evaluations": 30, "seed": 1, "initial": [{"n": 0, "waste": 0}]} | options
    return hf.optimize(problem(scratch, keep), algorithm, **options)


@pytest.mark.parametrize("keep", ["all", "failed", "front", ["front", "failed"], []], ids=str)
def test_the_folders_that_are_kept(tmp_path, small, keep):
    result = search(tmp_path, keep, small)
    expected = ("failed" in keep) * result.failed + ("front" in keep) * len(result)
    assert 0 < result.failed < result.failed + len(result) < 30
    assert len(list(tmp_path.iterdir())) == (30 if keep == "all" else expected)
    for record in result.records():
        if keep == "all" or "front" in keep:
            assert json.loads(Path(record["folder"], "input.json").read_text()).items() <= record.items()
        else:
            assert "folder" not in record


def test_under_noise_the_folders_of_the_estimated_front_are_kept(tmp_path, small):
    result = hf.optimize(
        problem(tmp_path, "front", noisy=True), small.changed(size=3), evaluations=30, seed=1, archive=True
    )
    assert {record["folder"] for record in result.archive.records()} == set(map(str, tmp_path.iterdir()))


def test_folders_go_during_the_run_and_across_a_resume_but_never_those_of_another_run(tmp_path, small):
    scratch, counts = tmp_path / "work", []

    def count(status):
        counts.append(len(list(scratch.iterdir())) - len(other))
        if len(counts) == 2:
            raise KeyboardInterrupt

    other = {record["folder"] for record in search(scratch, "front", small, seed=2, evaluations=10).records()}
    with pytest.raises(KeyboardInterrupt):
        search(scratch, "front", small, folder=tmp_path / "out", callback=count)
    result = search(scratch, "front", small, folder=tmp_path / "out", callback=count, if_exists="resume")
    assert max(counts) <= small.size
    assert set(map(str, scratch.iterdir())) == other | {record["folder"] for record in result.records()}


@pytest.mark.parametrize("edited", [[], ["model.sh"], ["case/density"]], ids=str)
def test_a_file_that_is_edited_during_the_run_is_named_once(write, tmp_path, small, caplog, edited):
    (tmp_path / "case").mkdir()
    write("case/density", "1")
    write("model.sh", "echo mass $(cat density)$1")
    model = hf.ProgramProblem(
        ["sh", "model.sh", "{{x1}}"], case="case", bounds=[(1, 2)], objectives=["mass"], read={"mass": "mass"}
    )

    def edit(finished):
        for name in edited if finished == 2 else ():
            Path(name).write_text(Path(name).read_text() + "0")

    hf.optimize(model, small, evaluations=2 * small.size, seed=1, progress=edit)
    assert [message.partition(" was edited")[0] for message in caplog.messages] == [str(tmp_path / n) for n in edited]
