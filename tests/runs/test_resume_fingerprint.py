"""What a resumed run says of a changed problem."""

import pytest

import harmonyframe as hf


@pytest.fixture
def resume(tmp_path, small, line, caplog):
    def run(function, evaluations, accept_changes=False, **settings):
        caplog.clear()
        problem, again = line(function, **settings), {"if_exists": "resume", "accept_changes": accept_changes}
        assert hf.optimize(problem, small, evaluations=evaluations, folder=tmp_path, **again).evaluations == evaluations
        return caplog.text

    return run


def test_another_function_is_named_and_the_run_goes_on(resume):
    calls = []

    def counting(x):
        calls.append(x)
        return x[0], 1 - x[0]

    assert resume(counting, 10) == resume(counting, 20) == ""
    assert "the code or the settings have changed" in resume(lambda x: (x[0], 2 - x[0]), 30)


def test_another_version_is_refused_unless_it_is_accepted(resume):
    def function(x):
        return x[0], 1 - x[0]

    resume(function, 10)
    with pytest.raises(hf.InputError, match="its version was None, and is 2"):
        resume(function, 20, version=2)
    resume(function, 20, version=2, accept_changes=True)
