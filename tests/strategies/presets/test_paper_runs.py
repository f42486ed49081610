"""The paper's presets give the runs that release 1.1.0 gave: the size of the front, and the sums of `x` and `f`."""

import pytest

import harmonyframe as hf

RUNS = [
    ("mohs2", "zdt1", 12, 99.564390148694, 35.40023339208638),
    ("mohs2", "p2", 178, 224.16335072678982, 211.74658280916088),
    ("mohs2", "tnk", 21, 27.77986597760999, 27.77986597760999),
    ("mohs3", "zdt1", 13, 103.02094152664391, 34.65569414062748),
    ("mohs3", "p2", 167, 210.12611576518373, 199.31207652059766),
    ("mohs3", "tnk", 34, 44.5430735605966, 44.5430735605966),
    ("mohsg", "zdt1", 14, 85.81398613579765, 32.29845698112674),
    ("mohsg", "p2", 192, 250.38452303527663, 227.21545353191723),
    ("mohsg", "tnk", 27, 36.34255379379438, 36.34255379379438),
]


@pytest.mark.parametrize(("algorithm", "problem", "count", "x", "f"), RUNS)
def test_a_seeded_run_is_as_it_was(algorithm, problem, count, x, f):
    result = hf.optimize(problem, algorithm, evaluations=2000, seed=7)
    assert (len(result), result.x.sum(), result.f.sum()) == pytest.approx((count, x, f), rel=1e-12)
