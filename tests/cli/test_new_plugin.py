"""`harmonyframe new-plugin`. Its output is type-checked in test_typing.py."""

import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from hatchling.builders.wheel import WheelBuilder

import harmonyframe as hf
from harmonyframe.cli import main, scaffold


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def new_plugin(name, *options):
    return CliRunner().invoke(main, ["new-plugin", *options, "--", name])


FOLLOW_THE_READMES = """
import contextlib, pathlib, re, sys, pytest
from harmonyframe.cli import main

sys.modules["matplotlib"] = None  # as without the extra `plot`; pictures would take most of the time
for name in sys.argv[1:]:
    with contextlib.chdir(name):
        command = re.search("^harmonyframe (.* --out .*)", pathlib.Path("README.md").read_text(), re.MULTILINE)[1]
        assert not main(command.split(), standalone_mode=False), name
sys.exit(pytest.main(["-q", "--rootdir=.", *sys.argv[1:]]))
"""


def test_a_package_of_every_kind_builds_and_passes_its_tests_and_runs_its_example(tmp_path):
    names = {f"my-{kind}": kind for kind in hf.Registry().tables}
    for name, kind in names.items():
        assert new_plugin(name, *["--kind", kind] * (kind != "pitch")).exit_code == 0
        (wheel,) = WheelBuilder(str(tmp_path / name)).build(directory=str(tmp_path), versions=["standard"])
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall("site")
    assert Path("site/harmonyframe_my_pitch/py.typed").exists()

    path = os.pathsep.join([str(tmp_path / "site"), str(Path(hf.__file__).parents[1])])
    settings = {"PYTHONPATH": path, "HARMONYFRAME_PLUGINS": ",".join(names), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-c", FOLLOW_THE_READMES, *names]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) > 6 * len(names)
    for name, kind in names.items():
        written = "".join(file.read_text() for file in Path(name, "results").glob("*.toml"))
        assert f"{name}:my_{kind}" in written or kind == "algorithm", name
    resolved = tomllib.loads(Path("my-pitch/results/run.toml").read_text())
    assert resolved["algorithm"]["pitch"] == {"name": "my-pitch:my_pitch", "scale": 0.02}


def test_an_unknown_kind_is_refused_with_the_known_ones():
    outcome = new_plugin("mine", "--kind", "mutation")
    assert outcome.exit_code == 2
    assert "'acquisition'" in outcome.stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("name", "provider", "package"),
    [
        ("harmonyframe-wide", "wide", "harmonyframe_wide"),
        ("a_2", "a_2", "harmonyframe_a_2"),
        ("class", "class", "harmonyframe_class"),
        ("numpy", "numpy", "harmonyframe_numpy"),
        ("pitch", "pitch", "harmonyframe_pitch"),
    ],
)
def test_awkward_names_give_working_code(name, provider, package):
    assert new_plugin(name).exit_code == 0
    project = tomllib.loads(Path(name, "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["harmonyframe"] == {provider: package}
    module = {"__name__": __name__}
    exec(Path(name, "src", package, "__init__.py").read_text(), module)
    assert issubclass(module[module["__all__"][0]], hf.PitchAdjuster)


@pytest.mark.parametrize(
    "name", ["", "Rule", "2nd", "my rule", "a/b", "..", "-a", "a-", "a--b", "é", "a\n", "a" * 31, "harmonyframe"]
)
def test_a_bad_name_is_refused_and_nothing_is_written(name):
    outcome = new_plugin(name)
    assert outcome.exit_code == 2
    assert repr(name) in outcome.stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize("file", ["mine", "mine/README.md"])
def test_what_exists_is_left_alone(file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("my work")
    outcome = new_plugin("mine")
    assert outcome.exit_code == 2
    assert "mine already exists" in outcome.stderr
    assert Path(file).read_text() == "my work"


def test_a_failed_write_leaves_no_half_package(monkeypatch):
    def full_disk(path, text):
        raise hf.StorageError(f"cannot write {path}")

    monkeypatch.setattr(scaffold, "write_text", full_disk)
    assert new_plugin("mine").exit_code == 1
    assert not list(Path().iterdir())
