import os
import shutil
from pathlib import Path

import pytest

import harmonyframe as hf

EXAMPLE = Path(__file__).parents[2] / "docs/examples/amplifier"


@pytest.fixture(autouse=True)
def project(write):
    write("case/deck", "title\nmass = {{t:6.2f}}\n{{pitch|none}}\n")
    write(
        "run.toml",
        """
        [problem]
        command = ["cat", "deck"]
        case = "case"
        scratch = "work"
        variables = [
            { name = "t", lower = 1, upper = 9 },
            { name = "kind", type = "choice", values = ["1", "b"] },
            { name = "pitch", lower = 0, upper = 4, when = { kind = ["1"] } },
            { name = "plies", type = "integer", lower = 0, upper = 4, length = 2 },
        ]
        objectives = ["mass"]
        constraints = [{ name = "size", upper = 3 }]
        read = { mass = "mass =", size = { pattern = 'mass = +(\\S+)', file = "stdout.txt" } }
        """,
    )


def test_try_shows_what_was_written_run_and_read(command):
    done = command("try", "run.toml", "t=4", "kind=1", "plies=[1,3]")
    (folder,) = Path("work").resolve().iterdir()
    assert done.exit_code == 0
    for line in (
        "plies = [1, 3]",
        "pitch = 2.0",
        f"Written in {folder}",
        "deck, line 2: {{t:6.2f}} -> '  4.00'",
        "cat deck  (status 0)",
        "mass = 4.0  (stdout.txt, line 2: 'mass = 4.00')",
        "The design breaks size.",
    ):
        assert line in done.output


def test_try_shows_a_failure_and_all_that_is_missing(command):
    done = command("try", "run.toml", "--set", "problem.command=['echo', 'diverged']")
    assert done.exit_code == 1
    assert "size: stdout.txt: nothing matches" in done.output


def test_try_warns_of_old_output_in_the_case(command, write):
    os.utime(write("case/mesh.out", "old"), (1e9, 1e9))
    done = command("try", "run.toml", "--set", "problem.then=[['touch', 'mesh.out']]")
    assert "the program rewrote mesh.out" in done.output


@pytest.mark.parametrize(
    ("value", "message"), [("tt=2", "did you mean 't'"), ("t=10", "from 1.0 to 9.0"), ("t=x", "'x'")]
)
def test_try_refuses_a_wrong_design(command, value, message):
    done = command("try", "run.toml", value)
    assert (done.exit_code, message in done.output) == (2, True)


def test_try_takes_any_problem(command, write):
    write("zdt.toml", 'problem = "zdt1"')
    assert "f1 = 0.25" in command("try", "zdt.toml", "x1=0.25").output


def test_check_finds_unused_variables_and_every_unknown_placeholder(command, write):
    done = command("check", "run.toml")
    assert (done.exit_code, "no placeholder uses ['kind', 'plies']" in done.output) == (0, True)
    write("case/more", "{{tt}}")
    done = command("check", "run.toml", "--set", "problem.then=[['post', '{{knd}}']]")
    assert done.exit_code == 2
    assert "more, line 1: unknown placeholder '{{tt}}'" in done.output
    assert "command 2, item 2: unknown placeholder '{{knd}}'; did you mean 'kind'?" in done.output


def test_check_says_that_a_plain_command_is_not_filled(command, write):
    write("plain.toml", 'problem = { command = ["solve", "{{x1}}"], bounds = [[0, 1]], objectives = 1 }')
    output = command("check", "plain.toml").output
    assert "{{x1}} in the command is passed as it is" in output
    assert "'solve' is not found" in output
    assert "not found" not in command("check", "run.toml").output


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed, so the amplifier is not sized")
def test_the_amplifier_is_sized_with_ngspice(command):
    shutil.copytree(EXAMPLE, "amplifier", ignore=shutil.ignore_patterns("folders"))
    design = ["r1=220e3", "r2=33e3", "rc=8200", "re=100", "rb=1800"]
    assert (
        "power = 6.04" in command("try", "amplifier/run.toml", *design).output
    )  # (12 V)^2 / 253 kOhm + 12 V * 0.456 mA
    assert (
        command("run", "amplifier/run.toml", "--evaluations=30", "--set=algorithm.size=15", "--out=out").exit_code == 0
    )
    records = hf.load_result("out").records()
    assert records
    for record in records:
        assert f"rc supply collector {record['rc']}\n" in Path(record["folder"], "amplifier.cir").read_text()


def test_try_says_where_a_value_and_a_file_came_from(command, write):
    write("old.dat", "mass = 99")
    steps = "problem.then=[['cp', 'deck', 'old.dat'], ['cat', 'old.dat']]"
    output = command(
        "try", "run.toml", "--set", steps, "--set", "problem.read.mass={pattern='mass =', take='least'}"
    ).output
    assert "mass = 5.0  (stdout.txt, line 2: 'mass = 5.00'; least of 2)" in output
    assert "old.dat means the evaluation's own file" in output
    write("json.toml", """problem = { command = ["printf", '\\n{"f": 2}'], bounds = [[0, 1]], objectives = ["f"] }""")
    assert (
        "f = 2  (stdout.txt, the object at line 2)" in command("try", "json.toml", "--set=problem.scratch=work").output
    )
