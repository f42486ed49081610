"""What `mypy --strict` and pyright say about users' code, outside the checkout and its settings."""

import contextlib
import json
import re
import subprocess
import sys
import textwrap
import typing
from pathlib import Path

import attrs
import pytest
from click.testing import CliRunner

import harmonyframe as hf
from harmonyframe.cli import main

ROOT = Path(__file__).parents[2]

# Nothing below uses these libraries' types, and reading them would take most of the time.
SETTINGS = """\
[mypy]
[mypy-matplotlib.*,pandas.*,rich.*,scipy.*]
follow_imports = skip
follow_imports_for_stubs = True
[mypy-beam,optuna.*,pymoo.*,distributed.*,dask.*,dask_jobqueue.*,pandapower.*,epanet.*,moocore.*,jmetal.*,cocoex.*,cma.*,torch.*,botorch.*,gpytorch.*]
follow_imports = skip
ignore_missing_imports = True
# The manual's own small functions need no annotations. Their bodies, and all calls of ours, are checked.
[mypy-manual.*]
disallow_untyped_defs = False
disallow_untyped_calls = False
disallow_incomplete_defs = False
allow_redefinition = True
"""

PREAMBLE = """\
from typing import assert_type

import attrs

import harmonyframe as hf
from harmonyframe.problems import ZDT1
from harmonyframe.strategies import DominatorCount, FixedPitch, Linear, PhenotypeCrowding
from harmonyframe.testing import RankingContract

registry = hf.load_registry()
base = hf.MOHSG
"""


def composed(ranking):
    parts = ("pitch", "crowding", "memory", "donors", "repair", "sampler", "constraints")
    return f"hf.Algorithm(size=9, hmcr=0.9, par=0.5, ranking={ranking}, {', '.join(f'{p}=base.{p}' for p in parts)})"


CORRECT = f"""
def objectives(x: hf.Floats) -> tuple[float, float]:
    return x[0] ** 2, (x[0] - 2) ** 2

{composed("DominatorCount()")}
problem = hf.FunctionProblem(objectives, bounds=[(-5, 5)], objectives=2)
algorithm = attrs.evolve(base, ranking=DominatorCount(), pitch=FixedPitch(bandwidth=0.1), par=Linear(start=0, end=1))
assert_type(algorithm, hf.Algorithm)
assert_type(hf.optimize(problem, algorithm, evaluations=1_000, seed=1).f, hf.Floats)

search = hf.Search(ZDT1(variables=5), "mohsg", evaluations=1_000)
assert_type(search.ask(), hf.Floats)
search.tell(problem.evaluate(search.ask()))
assert_type(hf.Search.load("saved", problem).result(), hf.Result)

registry.rankings.add("mine", DominatorCount)
assert_type(registry.rankings.get("mine"), type[hf.Ranking])
assert_type(hf.State().get("calls", 0), int)

class TestMine(RankingContract):
    strategy = DominatorCount()
"""

# What a program could do with the types of release 1.0.0.
EARLIER = """
from collections.abc import Sequence
from typing import assert_never

def first(variable: hf.Variable) -> hf.Value:
    if isinstance(variable, hf.Real | hf.Integer):
        return variable.lower
    if isinstance(variable, hf.Catalogue | hf.Choice | hf.Binary):
        return variable.values[0]
    assert_never(variable)

def halved(value: hf.Value) -> float:
    return 0.0 if isinstance(value, str) else value / 2

def read(problem: hf.FunctionProblem, result: hf.Result) -> None:
    assert_type(problem.variables, Sequence[hf.Variable] | None)
    assert_type(result.designs, list[dict[str, hf.Value]])
    assert_type(result.records(), list[dict[str, hf.Value]])
    print([halved(first(variable)) for variable in (*problem.define().variables, *result.definition.space.variables)])

kinds: list[hf.Variable] = [
    hf.Permutation("order", range(3)),
    hf.Subset("sites", ["a", "b"], size=1),
    hf.Choice("grid", [None, (1, 2), object()]),
    hf.Real("t", 0, 1, step=0.1, length=2, when={"grid": [None]}),
]
"""

# Each is added to the program of docs/typing.md, and has mypy's code and pyright's.
TYPED_MISTAKES = {
    "misspelt_field": ("beams[0].widht", "attr-defined", "reportAttributeAccessIssue"),
    "misspelt_objective": ("scores[0].mas", "attr-defined", "reportAttributeAccessIssue"),
    "text_in_arithmetic": ("beams[0].width + 'mm'", "operator", "reportOperatorIssue"),
    "misspelt_change": ("hf.MOHSG.changed(hcmr=0.9)", "call-arg", "reportCallIssue"),
    "misspelt_step": ('hf.Real("t", 0, 1, stepp=0.1)', "call-arg", "reportCallIssue"),
}

MISTAKES = {
    "crowding_as_ranking_in_algorithm": (composed("PhenotypeCrowding()"), "arg-type"),
    "crowding_as_ranking_in_evolve": ("attrs.evolve(base, ranking=PhenotypeCrowding())", "arg-type"),
    "crowding_as_ranking_in_registry": ('registry.rankings.add("mine", PhenotypeCrowding)', "arg-type"),
    "crowding_as_ranking_in_contract": ("class Test(RankingContract): strategy = PhenotypeCrowding()", "assignment"),
    "instance_in_registry": ('registry.rankings.add("mine", DominatorCount())', "arg-type"),
    "misspelt_setting": ("FixedPitch(bandwith=0.1)", "call-arg"),
    "misspelt_algorithm_setting": ("attrs.evolve(base, hcmr=0.9)", "call-arg"),
    "misspelt_problem_setting": ("ZDT1(varaibles=5)", "call-arg"),
    "misspelt_option": ('hf.optimize("p2", evaluation=100)', "call-arg"),
    "changed_setting": ("base.size = 10", "misc"),
    "wrong_override": (
        "class Mine(hf.Ranking):\n    def rank(self, f: hf.Floats, context: hf.Context) -> hf.Floats: return f",
        "override",
    ),
}


def examples(page):
    """The Python files of a docs page, and its other blocks as one more."""
    files = {}
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    for title, code in re.findall(r'```python(?: title="(.+?)")?\n(.*?)```', text, re.DOTALL):
        name = title or f"page_{page}.py"
        files[name] = files.get(name, "") + textwrap.dedent(code)
    return files


def typed_programs():
    program = examples("typing")["page_typing.py"]
    assert "cast" not in program
    mistakes = {f"{name}.py": f"{program}print({code})\n" for name, (code, *_) in TYPED_MISTAKES.items()}
    return {"page_typing.py": program, "earlier.py": PREAMBLE + EARLIER, "correct.py": PREAMBLE + CORRECT} | mistakes


@pytest.fixture
def errors(tmp_path):
    """The error lines of each file that has any."""
    folder = tmp_path
    files = {f"{name}.py": f"{PREAMBLE}{code}\n" for name, (code, _) in MISTAKES.items()}
    files |= typed_programs() | examples("plugins") | examples("interfaces")
    assert {"rules.py", "learning.py", "page_interfaces.py"} <= files.keys()
    (folder / "manual").mkdir()
    for page in {path.stem for path in ROOT.glob("docs/*.md")} - {"typing", "plugins", "interfaces"}:
        files |= {"manual/" + re.sub("[-/]", "_", f"{page}_{name}"): code for name, code in examples(page).items()}
    assert "manual/frugal_page_frugal.py" in files
    files["manual/__init__.py"] = ""
    for name, code in files.items():
        (folder / name).write_text(code, encoding="utf-8")
    (folder / "mypy.ini").write_text(SETTINGS)
    scaffolds = []
    with contextlib.chdir(folder):
        for kind in hf.Registry().tables:
            assert CliRunner().invoke(main, ["new-plugin", kind, "--kind", kind]).exit_code == 0
            scaffolds += [f"{kind}/src", f"{kind}/tests"]
    command = [sys.executable, "-m", "mypy", "--strict", *scaffolds, *files]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert f"checked {len(files) + len(scaffolds)} source files" in done.stdout, done.stdout + done.stderr
    found = {}
    for line in done.stdout.splitlines():
        if ": error: " in line:
            found.setdefault(line.partition(":")[0].removesuffix(".py"), []).append(line)
    return found


def test_mypy_rejects_each_mistake_and_nothing_else(errors):
    codes = {name: [line.rpartition("[")[2].rstrip("]") for line in lines] for name, lines in errors.items()}
    assert codes == {name: [code] for name, (_, code, *_) in (MISTAKES | TYPED_MISTAKES).items()}, errors


def test_pyright_rejects_each_mistake_and_nothing_else(tmp_path):
    for name, code in typed_programs().items():
        (tmp_path / name).write_text(code, encoding="utf-8")
    settings = {"typeCheckingMode": "standard", "extraPaths": [str(ROOT)]}
    (tmp_path / "pyrightconfig.json").write_text(json.dumps(settings))
    command = [sys.executable, "-m", "basedpyright", "--outputjson", "--pythonpath", sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    errors = [found for found in json.loads(done.stdout)["generalDiagnostics"] if found["severity"] == "error"]
    rules = sorted((Path(error["file"]).stem, error.get("rule")) for error in errors)
    assert rules == sorted((name, rule) for name, (*_, rule) in TYPED_MISTAKES.items()), errors


def test_changed_takes_every_setting_of_an_algorithm_with_its_type():
    [settings] = typing.get_args(typing.get_type_hints(hf.Algorithm.changed)["settings"])
    hints = typing.get_type_hints(hf.Algorithm)
    assert typing.get_type_hints(settings) == {field.alias: hints[field.name] for field in attrs.fields(hf.Algorithm)}
    assert hf.MOHSG.changed(size=7) == attrs.evolve(hf.MOHSG, size=7)
