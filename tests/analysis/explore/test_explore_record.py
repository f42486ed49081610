import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.analysis.explore.designs import Standing, curves_of, load_record

OLD = Path(__file__).parents[2] / "project/format-1"
ALGORITHM = attrs.evolve(hf.get_algorithm("mohsg"), size=10)


def test_a_run_that_is_going_shows_its_evaluations_so_far(tmp_path):
    counts = []

    def look(status):
        designs = load_record(tmp_path)
        counts.append((len(designs), status.evaluations))

    hf.optimize("p2", ALGORITHM, evaluations=40, seed=1, folder=tmp_path, callback=look)
    assert len(counts) > 2
    assert counts == [(evaluations, evaluations) for _, evaluations in counts]
    assert not load_record(tmp_path).partial


def test_known_designs_come_first_and_can_be_the_front(tmp_path):
    earlier = hf.optimize("zdt1", ALGORITHM, evaluations=300, seed=1)
    hf.optimize("zdt1", ALGORITHM, evaluations=10, seed=2, known=earlier, folder=tmp_path)
    designs = load_record(tmp_path)
    assert designs.found_at.tolist() == [0] * len(earlier) + list(range(1, 11))
    assert np.array_equal(designs.f[: len(earlier)], earlier.f)
    assert (designs.standings[: len(earlier)] == Standing.FRONT).any()


def test_a_result_stands_in_for_evaluations_that_were_not_kept():
    designs, result = load_record(OLD / "finished"), hf.load_result(OLD / "finished")
    assert {*map(tuple, designs.f[designs.standings == Standing.FRONT])} == {*map(tuple, result.archive.f)}
    failed = designs.found_at[designs.standings == Standing.FAILED].tolist()
    assert failed == [failure.evaluation for failure in result.failures if not failure.retried] != []
    assert next(curves_of(designs))["x"][-1] == result.history[-1].evaluations
    assert designs.partial


def test_a_table_that_began_late_is_completed_from_the_result(tmp_path):
    result = hf.optimize("p2", ALGORITHM, evaluations=40, seed=1, folder=tmp_path)
    header, *rows = (tmp_path / "evaluations.csv").read_text().splitlines(keepends=True)
    (tmp_path / "evaluations.csv").write_text("".join([header, *rows[-10:]]))
    (tmp_path / "record.bin").unlink()
    (tmp_path / "checkpoint.npz").unlink()
    expected = {*map(tuple, result.x), *map(tuple, hf.load_evaluations(tmp_path).x)}
    designs = load_record(tmp_path)
    assert {*map(tuple, designs.x)} == expected
    assert 10 < len(designs) < 10 + len(result)


def test_local_sets_are_marked(tmp_path):
    result = hf.load_result(OLD / "niching")
    f, local = result.f.copy(), np.arange(len(result)) == 3
    f[3] += 1e6 * result.definition.signs
    hf.save_result(attrs.evolve(result, f=f, local=local), tmp_path)
    designs = load_record(tmp_path)
    assert np.array_equal(designs.x[designs.standings == Standing.LOCAL], result.x[local])


def test_estimates_that_were_saved_alone_are_shown_and_are_no_readings(tmp_path):
    rng = np.random.default_rng(1)
    problem = hf.FunctionProblem(lambda x: rng.normal([x[0], -x[0]], 0.05), bounds=[(0, 1)], objectives=2, noisy=True)
    hf.save_result(result := hf.optimize(problem, "adaptive", evaluations=110, seed=1), tmp_path)
    designs = load_record(tmp_path)
    assert designs.partial
    assert np.array_equal(designs.estimates.f[designs.in_result[designs.standings == Standing.FRONT]], result.f)
    assert np.isnan(designs.f).all()


def test_a_folder_without_designs_says_what_to_do(tmp_path):
    with pytest.raises(hf.InputError, match="is not a folder"):
        load_record(tmp_path / "missing")
    with pytest.raises(hf.InputError, match="give the folder of a run"):
        load_record(tmp_path)
    with pytest.raises(hf.InputError, match="harmonyframe resume"):
        load_record(shutil.copytree(OLD / "killed", tmp_path / "killed"))
