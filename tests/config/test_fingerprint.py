"""Which edits make a study run again. Each case is a project on disk, loaded afresh as another process would."""

import functools
import importlib
import sys
import threading

import numpy as np
import pytest

from harmonyframe.config.fingerprint import fingerprint
from harmonyframe.config.sources import Sources

SCRIPT = """
import attrs
import numpy as np
import harmonyframe as hf

SCALE = np.array([1.0, 2.0])
WORDS = {"a", "b", "c", "d"}
NOISE = np.random.default_rng(7)

@np.errstate(all="ignore")
def helper(x, power=2):
    return x**power * SCALE * len(WORDS) * 1.5 + NOISE.random()

class Base(hf.Crowding):
    offset = 1

@attrs.frozen(kw_only=True)
class Rule(Base):
    step: float = 0.1

    def distances(self, x):
        return [helper(row) + self.offset for row in x]

Rule.__abstractmethods__ = frozenset()
subject = Rule()
"""


def made_of(value, label="label"):
    return fingerprint(value, "it", Sources(), label)


def in_a_notebook(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return made_of(namespace["subject"])


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes files, runs `main.py` as a script, and gives the ingredients of its `subject`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def run(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        importlib.invalidate_caches()
        before, namespace = set(sys.modules), {"__name__": "__main__", "__file__": str(tmp_path / "main.py")}
        try:
            exec(compile(files["main.py"], namespace["__file__"], "exec"), namespace)
            return made_of(namespace["subject"])
        finally:
            for name in set(sys.modules) - before:
                if str(tmp_path) in repr(sys.modules[name]):
                    del sys.modules[name]

    return run


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Rule()", "Rule(step=0.2)"),
        ("+ self.offset", "- self.offset"),
        ("offset = 1", "offset = 2"),
        ("x**power", "x*power"),
        ("power=2", "power=3"),
        ("* 1.5", "* 2.5"),
        ('"ignore"', '"raise"'),
        ("[1.0, 2.0]", "[1.0, 2.5]"),
        ('"d"}', '"e"}'),
        ("rng(7)", "rng(8)"),
    ],
)
def test_in_a_notebook_all_that_the_code_refers_to_counts(old, new):
    assert in_a_notebook(SCRIPT.replace(old, new)) != in_a_notebook(SCRIPT)


def test_the_rest_of_a_script_does_not_count():
    assert in_a_notebook(f"# A note.\n\nseeds = 20\ndef other(): pass\n{SCRIPT}") == in_a_notebook(SCRIPT)


HELPER = {"helper.py": "K = @\ndef f(x): return K * x"}
PARTIAL = "from functools import partial\nfrom pathlib import Path\nsubject = partial"
EDITS = {
    "imported": HELPER | {"main.py": "import helper\nsubject = lambda x: helper.f(x)"},
    "module as an argument": HELPER | {"main.py": f"import helper\n{PARTIAL}(lambda m, x: m.K, helper)"},
    "imported lazily": HELPER | {"main.py": "def subject(x):\n from helper import K\n return K"},
    "imported by name": HELPER | {"main.py": "import importlib\nsubject = lambda x: importlib.import_module(x)"},
    "named in text": {"main.py": "K = @\nsubject = lambda x: eval('K * x')"},
    "two lambdas on a line": {"main.py": "subject = [0, lambda x: x + 1, lambda x: x + 2][@]"},
    "a change to auto": {
        "main.py": "import harmonyframe as hf\nsubject = hf.AUTO.changed(**[0, {}, {'size': 100}][@])"
    },
    "a version": {
        "main.py": "import harmonyframe as hf\nsubject = hf.FunctionProblem(id, bounds=[(0,1)], objectives=1,version=@)"
    },
    "lazily, two files away": HELPER | {"m.py": "def f(x):\n import helper", "main.py": "from m import f as subject"},
    "on a path that is added later": {
        "lib/far.py": "K = @",
        "m.py": "import sys\ndef f(x):\n sys.path.append('lib')\n import far",
        "main.py": "from m import f as subject",
    },
    "relative, in a package": {
        "pack/__init__.py": "",
        "pack/deep/k.py": "K = @",
        "pack/m.py": "def f(x):\n from .deep import k",
        "main.py": "from pack.m import f as subject",
    },
    "decorated": {
        "m.py": "import numpy as np\n@np.errstate(all='ignore')\ndef f(x): return @",
        "main.py": "from m import f as subject",
    },
    "vectorised": {"main.py": "import numpy as np\nsubject = np.vectorize(lambda x: @)"},
    "set from the script": {"m.py": "K = 0", "main.py": "import m\nm.K = @\nsubject = lambda x: m.K"},
    "read on import": {
        "k.txt": "@",
        "m.py": "import pathlib\nK = pathlib.Path('k.txt').read_text()\ndef f(x): return K",
        "main.py": "from m import f as subject",
    },
    "set in a module that is imported lazily": {
        "cfg.py": "K = 0",
        "m.py": "def f(x):\n import cfg\n return cfg.K",
        "main.py": "import cfg\ncfg.K = @\nfrom m import f as subject",
    },
    "a file name in the code": {"k.csv": "@", "main.py": "subject = lambda x: open('k.csv')"},
    "a file name in a global": {"k.csv": "@", "main.py": "DATA = 'k.csv'\nsubject = lambda x: open(DATA)"},
    "a file beside the code": {
        "pack/k.csv": "@",
        "pack/m.py": "from pathlib import Path\ndef f(x): return Path(__file__).parent / 'k.csv'",
        "main.py": "from pack.m import f as subject",
    },
    "a keyword": {"main.py": "subject = lambda x: x(k@=1)"},
    "a path as a setting": {"k.csv": "@", "main.py": f"{PARTIAL}(open, Path('k.csv'))"},
    "a file name as a setting": {"k.csv": "@", "main.py": f"{PARTIAL}(open, file='k.csv')"},
    "a folder as a setting": {"data/k.csv": "@", "main.py": f"{PARTIAL}(open, Path('data'))"},
    "a program's helper": HELPER
    | {
        "solve.py": "import helper",
        "main.py": "import harmonyframe as hf, sys\n"
        "subject = hf.ProgramProblem(command=[sys.executable, 'solve.py'], bounds=[(0, 1)], objectives=2)",
    },
    "a distribution": {"main.py": "from scipy import stats\nD = stats.norm(0, @)\nsubject = lambda x: D.cdf(x)"},
    "a dataclass": {
        "main.py": "import dataclasses\n@dataclasses.dataclass\nclass P: k: int = @\nsubject = lambda: P()"
    },
    "the class of the designs": {
        "main.py": "import dataclasses, harmonyframe as hf\n@dataclasses.dataclass\nclass D:\n on: bool\n"
        " def k(self): return @\ndef f(d: D): return d.k(), 0\nsubject = hf.FunctionProblem(f, objectives=2)"
    },
    "deep in a list": {"main.py": "subject = @\nfor _ in range(500): subject = [subject]"},
}


@pytest.mark.parametrize("files", EDITS.values(), ids=EDITS)
def test_an_edit_counts_and_nothing_else_does(project, files):
    def with_value(value):
        marked = {name: text.replace("\n@", "\n\0") for name, text in files.items()}
        return project({name: text.replace("@", value).replace("\0", "@") for name, text in marked.items()})

    assert with_value("1") == with_value("1") != with_value("2")


def test_comments_docstrings_and_other_files_do_not_count(project):
    files = {"m.py": "def f(x):\n x += 1", "main.py": "from m import f as subject"}
    edits = {
        "m.py": "'A model.'\n# A note.\r\ndef f(x):\n 'Adds one.'\n x += 1",
        "log.txt": "1",
        "plots.py": "import m",
    }
    assert project(files) == project(files | edits)


def test_a_file_that_is_edited_but_not_loaded_again_passes_for_neither_state(project, tmp_path, caplog):
    files = {
        "stale.py": "def g(): return 1\ndef f(x):\n from stale import g",
        "main.py": "from stale import f as subject",
    }
    edited = files | {"stale.py": files["stale.py"].replace("1", "2")}
    old = project(files)
    function = importlib.import_module("stale").f
    assert made_of(function) == old
    (tmp_path / "stale.py").write_text(edited["stale.py"])
    between = made_of(function)
    del sys.modules["stale"]
    assert old != between != project(edited)
    assert "restart Python" in caplog.text


def test_closures_partials_and_objects_count_by_their_values():
    class Model:
        def __init__(self, k):
            self.k, self.lock, self.me = k, threading.Lock(), self

        def solve(self, x):
            return self.k * x

    makers = [
        lambda k: lambda x: k * x,
        lambda k: functools.partial(np.multiply, k),
        lambda k: functools.cache(lambda x: k * x),
        lambda k: Model(k).solve,
        lambda k: np.ma.array([1, 2], mask=[k == 1, False]),
    ]
    sources = Sources()
    for make in makers:
        first, again, other = (fingerprint(make(k), "it", sources) for k in (1, 1, 2))
        assert first == again != other
    assert len({made_of(f)["it"] for f in (np.sin, np.cos, np.mean, np.median, min, max)}) == 6


def test_objects_that_cannot_be_read_share_no_runs():
    first, second = (functools.partial(print, memoryview(data)) for data in (b"1", b"2"))
    assert made_of(first, "a") != made_of(second, "b")


def test_another_process_agrees_in_spite_of_random_state(python, write):
    model = """
        import logging, random, threading
        from random import gauss
        import numpy as np, scipy.stats
        NORMAL, LOG, LOCK = scipy.stats.norm(0, 1), logging.getLogger("model"), threading.Lock()
        RNGS, WORDS = (np.random.default_rng(), random.Random(), np.random.RandomState()), {"a", "b", "c", "d"}
        def f(x):
            return NORMAL, LOG, LOCK, RNGS, WORDS, gauss, np.random.rand
    """
    write("noisy_model.py", model)
    code = f"""{SCRIPT}
import sys
sys.path.insert(0, ".")
import noisy_model
from random import gauss
from harmonyframe.config.fingerprint import fingerprint
from harmonyframe.config.sources import Sources
NORMAL = noisy_model.scipy.stats.norm(0, 1)
every = subject, hf.ADAPTIVE, noisy_model.f, lambda: NORMAL.cdf(gauss(0, 1))
print(sorted(fingerprint(every, "it", Sources()).items()))
"""
    first, second = (python(code, PYTHONHASHSEED=seed) for seed in "12")
    assert first == second
    assert "noisy_model.py" in first


@pytest.mark.parametrize("main", ["from m import f as subject", "def subject(x):\n import learn.tree"])
def test_a_package_counts_under_its_own_name(project, tmp_path, monkeypatch, main):
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    files = {
        "site-packages/learn/__init__.py": "",
        "site-packages/kit_learn-1.dist-info/RECORD": "learn/__init__.py,,",
        "site-packages/kit_learn-1.dist-info/METADATA": "Name: kit-learn\nVersion: 1.2",
        "m.py": "def f(x):\n import learn.tree",
    }
    assert project(files | {"main.py": main}).items() >= {"kit-learn": "1.2"}.items()


def test_an_installed_plugin_counts_by_all_its_source(project, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    files = {
        "site-packages/rules/__init__.py": "import harmonyframe as hf\nclass Rule(hf.Repair): pass\n",
        "site-packages/rules-1.dist-info/METADATA": "Name: rules\nVersion: 1.0",
        "main.py": "from rules import Rule as subject",
    }
    first, second = (project(files | {"site-packages/rules/steps.py": f"SIZE = {size}"}) for size in (1, 2))
    assert first != second
