"""What a user installs, and what importing it loads."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("algorithm", "needed"), [("adaptive", set()), ("frugal", {"scipy"})])
def test_a_search_loads_no_heavy_library(python, algorithm, needed):
    code = """
        import sys
        import harmonyframe as hf

        problem = hf.FunctionProblem(lambda x: x, bounds=[(0, 1)] * 2, objectives=2)
        hf.optimize(problem, sys.argv[1], evaluations=200 if sys.argv[1] == "adaptive" else 10)
        print(*sys.modules)
    """
    loaded = set(python(code, algorithm).split())
    assert "moocore" in loaded
    assert loaded & {"matplotlib", "scipy", "rich", "click", "pandas"} == needed


def test_help_loads_no_numpy(python):
    code = "import sys; from harmonyframe.cli import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    printed = python(code).split()
    assert "reproduce" in printed
    assert "numpy" not in printed


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path, python):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = [path for path in (ROOT / "harmonyframe").rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert packed == {path.relative_to(ROOT).as_posix() for path in files}
    assert "harmonyframe/py.typed" in packed
    code = """
        import harmonyframe.cli

        print(harmonyframe.__file__)
        harmonyframe.cli.main(["run", "--problem", "p2", "--evaluations", "20", "--out", "out"])
    """
    assert python(code, PYTHONPATH=str(tmp_path / "installed")).startswith(str(tmp_path / "installed"))
    assert (tmp_path / "out/front.csv").exists()
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    assert "'litres'" in python("\n".join(examples), PYTHONPATH=str(tmp_path / "installed"))
