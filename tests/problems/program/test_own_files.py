import os

import numpy as np
import pytest

import harmonyframe as hf

X = np.array([[1.0], [2.0], [3.0]])


@pytest.fixture
def make(write):
    os.utime(write("mesh.dat", "f = 99"), (1e9, 1e9))
    write("mesh.sh", 'echo "f = $1" > "${2:-mesh.dat}"')
    return lambda first, *then: hf.ProgramProblem(
        first, then=then, bounds=[(0, 9)], objectives=["f"], read={"f": "f ="}, keep=[]
    )


@pytest.mark.parametrize("name", ["mesh.dat", "./mesh.dat"])
@pytest.mark.parametrize("told", [False, True])
def test_a_file_that_a_command_made_wins_over_an_old_one(make, name, told):
    problem = make(["sh", "mesh.sh", "{{x1}}", *[name] * told], ["cat", name])
    assert problem.evaluate(X).tolist() == X.tolist()


@pytest.mark.parametrize("name", ["mesh.dat", "out/mesh.dat"])
def test_a_command_that_is_told_to_write_a_file_leaves_the_old_one_alone(make, write, name):
    old = write(name, "f = 99")
    assert make(["sh", "mesh.sh", "{{x1}}", name], ["cat", name]).evaluate(X).tolist() == X.tolist()
    assert old.read_text() == "f = 99"


def test_a_command_that_keeps_an_existing_file_does_not_see_the_old_one(make):
    problem = make(["sh", "-c", "[ -e $0 ] || echo f = {{x1}} > $0", "mesh.dat"], ["cat", "mesh.dat"])
    assert problem.evaluate(X).tolist() == X.tolist()


def test_evaluations_stop_sharing_a_file_that_was_taken_for_input(make, tmp_path):
    problem = make(["sh", "-c", "[ {{x1}} != 1.0 ] && echo f = {{x1}} > $0", "mesh.dat"], ["cat", "mesh.dat"])
    assert problem.evaluate_fully(X[:2]).f[1] == 2
    (tmp_path / "mesh.dat").write_text("f = 77")
    assert problem.evaluate(X[1:]).tolist() == X[1:].tolist()
    assert (tmp_path / "mesh.dat").read_text() == "f = 77"


@pytest.mark.parametrize("first", ["cat $0", ": >> $0", "touch $0"])
def test_input_that_several_commands_name_stays_input_also_when_it_changes(make, first):
    assert make(["sh", "-c", first, "mesh.dat"], ["cat", "mesh.dat"]).evaluate(X).tolist() == [[99]] * 3


def test_an_old_file_does_not_stand_in_for_one_that_a_command_failed_to_make(make):
    problem = make(["sh", "-c", "[ {{x1}} = 2.0 ] || echo f = 1 > mesh.dat"], ["cat", "mesh.dat"])
    assert list(problem.evaluate_fully(X).causes) == [1]


def test_a_file_beside_the_config_can_still_be_copied_in_and_changed(make):
    problem = make(["cp", "mesh.dat", "."], ["sh", "-c", "echo {{x1}} >> mesh.dat"], ["cat", "mesh.dat"])
    assert problem.evaluate(X).tolist() == [[991], [992], [993]]


def test_a_program_that_a_command_made_wins_over_an_old_one(make, write):
    write("solve", "#!/bin/sh\necho f = 99").chmod(0o755)
    problem = make(["sh", "-c", r"printf '#!/bin/sh\necho f = {{x1}}' > solve; chmod +x solve"], ["./solve"])
    assert problem.evaluate(X).tolist() == X.tolist()


def test_a_sample_of_the_input_beside_the_config_is_not_the_design(write):
    write("input.json", '{"x1": 99}')
    write("output.json", '{"f": 99}')
    script = write("solve.sh", 'sed s/x1/f/ "$1" > "$2"')
    problem = hf.ProgramProblem(["sh", script.name, "input.json", "output.json"], bounds=[(0, 9)], objectives=["f"])
    assert problem.evaluate(X).tolist() == X.tolist()
    assert script.with_name("output.json").read_text() == '{"f": 99}'
