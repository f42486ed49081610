"""A result in its folder: `result.npz` holds all of it, and the CSV files are for people."""

import os
from pathlib import Path
from typing import Any

from harmonyframe.core.errors import InputError
from harmonyframe.core.result import ARRAYS, Result, Solutions, table_of
from harmonyframe.platforms.files import FileInUse, remove
from harmonyframe.storage import trees
from harmonyframe.storage.bundle import reading_bundle, write_bundle
from harmonyframe.storage.record import RECORD
from harmonyframe.tables.writing import write_csv

VERSION = 3
RESULT_FILES = ("result.npz", "front.csv", "archive.csv", "least_violating.csv", "failures.csv")
_AS_THEY_ARE = (*ARRAYS, "local", "evaluations", "seed", "stop_reason", "algorithm", "failed")
_ADDED_SINCE_1: dict[str, Any] = {"algorithm": "", "extras": (), "errors": None, "counts": None, "feasibility": None}


def save_result(result: Result, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write `result.npz` and `front.csv` into `folder`.

    Where the result has them, so are `archive.csv`, `least_violating.csv` and `failures.csv`. An earlier result is
    replaced only with `overwrite`.
    """
    paths = whole, front, archive, closest, failures = [Path(folder, name) for name in RESULT_FILES]
    if not overwrite and (taken := [path for path in paths if path.exists()]):
        raise InputError(f"{taken[0]} exists; choose another folder, or pass overwrite=True")
    write_bundle(whole, "result", VERSION, pack_result(result))
    tables = {
        path: None if solutions is None else table_of(solutions)
        for path, solutions in ((front, result), (archive, result.archive), (closest, result.least_violating))
    }
    tables[failures] = _failure_table(result) if result.failures else None
    in_use = []
    for path, table in tables.items():
        try:
            if table is None:
                remove(path)
            else:
                write_csv(path, *table)
        except FileInUse as error:  # one that is open in a spreadsheet must not leave the others stale
            in_use.append(error)
    if in_use:
        raise in_use[0]


def _failure_table(result: Result) -> tuple[list[str], list[list[Any]]]:
    space, failures = result.definition.space, result.failures
    designs = space.cells(space.numbers([failure.design for failure in failures], "failures"))
    rows = [[f.evaluation, *design, f.retried, f.cause] for f, design in zip(failures, designs, strict=True)]
    return ["evaluation", *(variable.name for variable in space.variables), "retried", "cause"], rows


def load_result(folder: str | os.PathLike[str]) -> Result:
    """The result that a run or `save_result` left in `folder`. The path of its `result.npz` works too."""
    path = Path(folder)
    if (path / RECORD).exists() and not (path / RESULT_FILES[0]).exists():
        raise InputError(
            f"the run in {path} has no result: no allowed design has all its values yet, or {RESULT_FILES[0]} is lost. "
            "Go on with the run, which writes it"
        )
    with reading_bundle(path / RESULT_FILES[0] if path.is_dir() else path, "result", VERSION) as tree:
        return unpack_result(tree)


def pack_result(result: Result) -> dict[str, Any]:
    """A result as the plain tree that a bundle holds."""
    return {name: getattr(result, name) for name in _AS_THEY_ARE} | {
        "definition": trees.pack_definition(result.definition),
        "extras": trees.pack_extras(result.extras),
        "failures": trees.pack_failures(result.failures),
        "history": trees.pack_history(result.history),
        "least_violating": _pack_solutions(result.least_violating),
        "archive": _pack_solutions(result.archive),
    }


def unpack_result(tree: dict[str, Any]) -> Result:
    """The inverse of `pack_result`, of any version."""
    tree = _ADDED_SINCE_1 | tree
    definition = trees.unpack_definition(tree["definition"])
    return Result(
        **{name: tree[name] for name in _AS_THEY_ARE},
        definition=definition,
        extras=tuple(tree["extras"]),
        failures=tuple(trees.unpack_failures(tree["failures"])),
        history=tuple(trees.unpack_history(tree["history"])),
        least_violating=tree["least_violating"] and Solutions(definition=definition, **tree["least_violating"]),
        archive=tree["archive"] and Solutions(definition=definition, **tree["archive"]),
    )


def _pack_solutions(solutions: Solutions | None) -> dict[str, Any] | None:
    if solutions is None:
        return None
    return {name: getattr(solutions, name) for name in ARRAYS} | {"extras": trees.pack_extras(solutions.extras)}
