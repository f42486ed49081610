"""The folder of a study: one file per run, and an index that marks the folder and holds the scores."""

import contextlib
import logging
import shutil
import time
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harmonyframe.config.fingerprint import Fingerprint
from harmonyframe.config.sources import file_digest, hash_of
from harmonyframe.core.errors import InputError
from harmonyframe.core.result import Result
from harmonyframe.platforms.files import writing
from harmonyframe.storage import results
from harmonyframe.storage.bundle import reading_bundle, write_bundle
from harmonyframe.study.trials import BUDGET, RunKey

KIND, VERSION = "study", 2
INDEX, RUNS, FIGURES, EARLIER = "study.npz", "runs", "figures", "earlier"
REPORT, TIDY, MARKDOWN, LATEX, RESOLVED = "report.html", "runs.csv", "tables.md", "tables.tex", "resolved.toml"
VARIANTS, CANDIDATES, SEARCH = "variants.toml", "candidates.csv", "search"  # a tuning's
FIGURE_KINDS = ("fronts", "sets", "convergence", "boxes", "attainment", "median", "ranks")
FIGURE_FORMATS = ("png", "pdf", "svg")

_REPORTS = (REPORT, TIDY, MARKDOWN, LATEX, RESOLVED)
RUN_FILES = f"{'[0-9a-f]' * 20}-*.npz"

_log = logging.getLogger(__name__)


class Run(NamedTuple):
    """A finished run, its duration, and the release that made it. `adopted` is what the user overruled, or empty."""

    result: Result
    seconds: float
    release: str
    adopted: str


class Filed(NamedTuple):
    """The key under which the runs of an algorithm on a problem were once filed, and what they were made from."""

    problem: str
    algorithm: str
    key: str
    ingredients: Fingerprint


class RunStore:
    """Finished runs, in a folder or else in memory. Each file is a result that `hf.load_result` opens."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._trees: dict[RunKey, dict[str, Any]] = {}
        self._sound: set[RunKey] = set()

    def file(self, key: RunKey) -> str:
        """The run's path within the folder; empty if there is no folder."""
        return "" if self._folder is None else f"{RUNS}/{key.key}-{key.seed}.npz"

    def put(self, key: RunKey, tree: dict[str, Any]) -> None:
        """Keep what a `Runner` gave."""
        if self._folder is None:
            self._trees[key] = tree
        else:
            write_bundle(self._folder / self.file(key), "result", results.VERSION, tree | {"trial": list(key)})

    def get(self, key: RunKey) -> Run:
        """The run, which must be there."""
        if self._folder is None:
            return _unpack(self._trees[key])
        with reading_bundle(path := self._folder / self.file(key), "result", results.VERSION) as tree:
            if tree["trial"] != list(key):
                raise InputError(f"{path} holds another run than its name says; remove it")
            return _unpack(tree)

    def has_file(self, key: RunKey) -> bool:
        """Whether the folder has a file for the run, sound or not."""
        return self._folder is not None and (self._folder / self.file(key)).exists()

    def holds(self, key: RunKey) -> bool:
        """Whether the run is there and sound."""
        if key not in self._sound and self.has_file(key):
            with contextlib.suppress(InputError):
                self.get(key)
                self._sound.add(key)
        return key in self._sound or key in self._trees

    def adopt(self, old: RunKey, new: RunKey, reason: str) -> None:
        """File a copy of the run `old` as `new`, marked with the `reason` that spoke against it, if one did."""
        run = self.get(old)
        marks = run._replace(adopted="; ".join(filter(None, [run.adopted, reason])))._asdict()
        self.put(new, results.pack_result(marks.pop("result")) | marks)


def _unpack(tree: dict[str, Any]) -> Run:
    return Run(results.unpack_result(tree), float(tree["seconds"]), str(tree["release"]), str(tree.get("adopted", "")))


@contextlib.contextmanager
def reading_index(folder: Path) -> Iterator[dict[str, Any]]:
    """The index, in the latest format: `filed` lists every `Filed` so far, and `scores` is empty until a study ends."""
    with reading_bundle(folder / INDEX, KIND, VERSION) as tree:
        yield tree if "filed" in tree else _from_version_1(tree, folder)


def write_index(folder: Path, filed: Sequence[Filed], scores: dict[str, Any]) -> None:
    """Replace the index. Of a pairing that is listed twice, the later place counts."""
    latest = {(*entry[:3], *entry.ingredients.items()): entry for entry in reversed(filed)}
    write_bundle(folder / INDEX, KIND, VERSION, {"filed": list(latest.values())[::-1], "scores": scores})


def _from_version_1(scores: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Version 1 held the scores alone. Of what made the runs only the budget is known, from the config beside it."""
    if not scores:
        return {"filed": [], "scores": {}}
    budgets = dict(zip(scores["problems"], scores["effort"][..., 0].max(axis=(1, 2)).tolist(), strict=True))
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        config = tomllib.loads((folder / RESOLVED).read_text(encoding="utf-8"))
        budgets |= {case["label"]: int(case.get("evaluations", config["evaluations"])) for case in config["problems"]}
    filed = [
        Filed(problem, algorithm, key, {BUDGET: f"{int(budgets[problem]):,}"})
        for problem, keys in zip(scores["problems"], scores["keys"], strict=True)
        for algorithm, key in zip(scores["algorithms"], keys, strict=True)
    ]
    values, labels = scores["values"], scores["indicators"]
    shortfall = np.zeros_like(values)
    if {"hypervolume", "igd_plus"} <= set(labels):
        volume, distance = labels.index("hypervolume"), labels.index("igd_plus")
        shortfall[..., volume] = np.where(values[..., volume] == 0, values[..., distance], 0)
    return {"filed": filed, "scores": scores | {"shortfall": shortfall, "repeated": [], "opening": [], "remarks": []}}


def claim(folder: Path, overwrite: bool) -> tuple[list[Filed], dict[str, Any]]:
    """Make sure that `folder`, which this process holds, is a study's or free, and give the parts of its index.

    `overwrite` drops its runs.
    """
    filed, scores = list[Filed](), dict[str, Any]()
    if not overwrite and (folder / INDEX).exists():
        try:
            with reading_index(folder) as tree:
                filed = [Filed(str(p), str(a), str(key), dict(parts)) for p, a, key, parts in tree["filed"]]
                scores = tree["scores"]
        except InputError as error:
            if error.__cause__ is None:  # of another kind or a newer release; a damaged index is only made again
                raise
    elif not overwrite and (
        taken := [folder / name for name in _REPORTS if (folder / name).exists()] + _figures(folder)
    ):
        raise InputError(
            f"{taken[0]} exists and belongs to no study; choose another folder, or replace it with --overwrite "
            "(overwrite=True)"
        )
    stale = [*(folder / RUNS).glob(".*.partial"), *(folder / FIGURES).glob(".*.partial")]
    if overwrite:
        copy_report(folder)
        write_index(folder, [], {})
        stale += [*(folder / RUNS).glob(RUN_FILES), *(folder / name for name in _REPORTS), *_figures(folder)]
    remove(stale)
    return filed, scores


def copy_report(folder: Path) -> Path | None:
    """Copy the report into a folder under `earlier`, named by its date, and give that. None if there is no report."""
    if not (texts := [folder / name for name in _texts(folder) if (folder / name).is_file()]):
        return None
    day = time.strftime("%Y-%m-%d-%H%M", time.localtime(texts[0].stat().st_mtime))
    if not (copy := folder / EARLIER / f"{day}-{hash_of(' '.join(map(file_digest, texts)))[:6]}").exists():
        with writing(partial := copy.with_name(f".{copy.name}")):
            for path in [*texts, *_figures(folder)]:
                (partial / path.parent.relative_to(folder)).mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, partial / path.relative_to(folder))
            partial.rename(copy)
    return copy


@contextlib.contextmanager
def keeping_report(folder: Path) -> Iterator[None]:
    """Keep a copy of the report that the block replaces, unless the new one is the same."""
    copy = copy_report(folder)
    yield
    if copy and all(file_digest(copy / name) == file_digest(folder / name) for name in _texts(folder)):
        shutil.rmtree(copy, ignore_errors=True)
        with contextlib.suppress(OSError):  # it holds other reports
            copy.parent.rmdir()
    elif copy:
        _log.warning("the report that %s held before is now in %s", folder.name, copy.relative_to(folder))


def _texts(folder: Path) -> tuple[str, ...]:
    return (*_REPORTS, VARIANTS, CANDIDATES) if (folder / SEARCH).is_dir() else _REPORTS


def clear_figures(folder: Path) -> None:
    """Remove the pictures of an earlier report, and nothing else."""
    remove(_figures(folder))


def _figures(folder: Path) -> list[Path]:
    patterns = [f"*.{kind}.{suffix}" for kind in FIGURE_KINDS for suffix in FIGURE_FORMATS]
    return [path for pattern in patterns for path in (folder / FIGURES).glob(pattern)]


def remove(paths: list[Path]) -> None:
    """Delete these files."""
    for path in paths:
        with writing(path):
            path.unlink(missing_ok=True)
