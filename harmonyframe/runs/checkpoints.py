"""What a checkpoint and a record say of their search, and whether a call may go on with it."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.fingerprint import check_resume
from harmonyframe.config.reader import Reader
from harmonyframe.config.writer import Writer
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.setting_types import Instance
from harmonyframe.core.version import __version__
from harmonyframe.engine.checkpoint import from_version_1, pack_state, unpack_state
from harmonyframe.engine.loop import Loop
from harmonyframe.engine.options import Options, search_options
from harmonyframe.engine.search_state import SearchState
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.registry import Registry
from harmonyframe.space.columns import gathered
from harmonyframe.storage import trees
from harmonyframe.storage.bundle import CHECKPOINT_VERSION, reading_bundle, write_bundle
from harmonyframe.strategies.presets.adaptive import ADAPTIVE
from harmonyframe.strategies.presets.frugal import FRUGAL
from harmonyframe.strategies.presets.niching import NICHING


class Saved(NamedTuple):
    """A search as a file holds it.

    Attributes:
        path: The file.
        settings: `settings_of`, `fingerprint`, `run` and `revision`. Before version 3, the last two are "" and -1.
        definition: The problem as it was.
        state: The search's state; None if the file is a record.
        asked: Whether its next batch was handed out by `ask`.
        record: The record, if no folder holds it.
        copy: `Record.copy` of the one in its folder.
    """

    path: Path
    settings: dict[str, Any]
    definition: Definition
    state: SearchState | None = None
    asked: bool = False
    record: bytes = b""
    copy: bytes = b""


def settings_of(loop: Loop, registry: Registry) -> dict[str, Any]:
    """What decides the course of a search."""
    writer = Writer(registry, lenient=True)
    return {
        "definition": trees.pack_definition(loop.definition),
        "algorithm": writer.settings(loop.algorithm),
        "options": writer.settings(loop.options),
        "picked": loop.state.picked,
        "release": loop.state.release,
    }


def save_checkpoint(
    path: Path, settings: dict[str, Any], state: SearchState, asked: bool, key: Literal["record", "copy"], data: bytes
) -> None:
    """Replace `path`."""
    content = {"state": pack_state(state), "asked": asked, key: np.frombuffer(data, dtype=np.uint8)}
    write_bundle(path, "checkpoint", CHECKPOINT_VERSION, settings | content)


def read_checkpoint(path: Path) -> Saved:
    """A checkpoint of any version."""
    with reading_bundle(path, "checkpoint", CHECKPOINT_VERSION) as tree:
        definition = trees.unpack_definition(tree["definition"])
        stored = tree.pop("state", None) or from_version_1(tree["position"], definition, tree["algorithm"]["size"])
        state, data = unpack_state(stored, definition), [bytes(tree.pop(key, b"")) for key in ("record", "copy")]
        settings: dict[str, Any] = {"run": "", "revision": -1, "picked": state.picked, "release": state.release} | tree
        _ = settings["fingerprint"].items(), settings["options"]["stop"], settings["algorithm"]["size"]
        return Saved(path, settings, definition, state, bool(settings.pop("asked")), *data)


def agreed(
    saved: Saved,
    problem: Problem,
    registry: Registry,
    algorithm: Algorithm | None,
    options: Options | None,
    *,
    accept_changes: bool,
) -> tuple[Algorithm, Options, bool]:
    """The algorithm and the options with which `saved` goes on, and whether its stopping rules are new ones.

    An `algorithm` or `options` that are given must be the saved ones, except that the budget can be larger, the
    seed can be left open, and the stopping rules can be others. The budget that is returned is the saved one. An
    algorithm that picks another gives way to the saved one.
    """
    tree, path = saved.settings, saved.path
    if not accept_changes:
        if change := _change(saved.definition, problem.define()):
            raise InputError(
                f"the problem has changed since {path} was saved: {change}. Undo that, or go on with "
                "--accept-changes (accept_changes=True), which keeps every evaluation"
            )
        check_resume(tree["fingerprint"], problem, path)
    table, new_stops = tree["options"], False
    if algorithm is not None and algorithm.fitted(saved.definition, table["evaluations"])[0]:
        algorithm = None
    if algorithm is not None and tree["release"] != __version__:
        algorithm = _as_it_began(algorithm, tree["algorithm"], registry)
    if options is not None:
        seed = table["seed"] if options.seed is None else options.seed
        options = attrs.evolve(search_options(options), evaluations=table["evaluations"], seed=seed)
        stops = Writer(registry, lenient=True).write(options.stop, "stop")
        new_stops, table = stops != table["stop"], table | {"stop": stops}
    algorithm = _saved(Algorithm, tree["algorithm"], algorithm, registry, path)
    return algorithm, _saved(Options, table, options, registry, path), new_stops


def _as_it_began(given: Algorithm, table: dict[str, Any], registry: Registry) -> Algorithm:
    """The saved algorithm, if `given` differs from it only where this release has changed one of our own presets."""
    writer, reader = Writer(registry, lenient=True), Reader(registry, None)
    saved: Algorithm = reader.read(Instance(Algorithm), table, "algorithm")
    if reader.mistakes or (saved.size, saved.hmcr, saved.par) != (given.size, given.hmcr, given.par):
        return given

    def explained(before: Any, after: Any, preset: Any) -> bool:
        if after in (before, preset):
            return True
        tables = all(isinstance(part, dict) for part in (before, after, preset))
        return tables and all(explained(before.get(key), after.get(key), preset.get(key)) for key in before | after)

    before, after = writer.settings(saved), writer.settings(given)
    return saved if any(explained(before, after, writer.settings(p)) for p in (ADAPTIVE, FRUGAL, NICHING)) else given


def _change(saved: Definition, now: Definition) -> str:
    """The first difference in words. Empty if there is none, or only in whether the problem is noisy."""
    for field in attrs.fields(Definition):
        before, after = getattr(saved, field.name), getattr(now, field.name)
        if before == after or field.name == "noisy":
            continue
        if field.name in ("variables", "constraints"):
            before, after = ([whole for whole, _ in gathered(columns)] for columns in (before, after))
        if field.name not in ("variables", "objectives", "constraints"):
            return f"its {field.name} differ"
        if len(before) != len(after):
            return f"it had {len(before)} {field.name}, and has {len(after)}"
        return next(f"{old} is now {new}" for old, new in zip(before, after, strict=True) if old != new)
    return ""


def _saved(cls: type, table: dict[str, Any], given: object, registry: Registry, path: Path) -> Any:
    """The settings in `table` as an object: `given`, if it is the same, since it may hold what has no name."""
    writer, reader = Writer(registry, lenient=True), Reader(registry, None)
    if given is not None and writer.settings(given) == table:
        return given
    place = "algorithm" if cls is Algorithm else ""
    saved = reader.read(Instance(cls), table, place) if cls is Algorithm else reader.build(cls, table, place)
    if given is None:
        if reader.mistakes:
            raise InputError(
                f"{path} uses a strategy that is not known here ({reader.mistakes[0]}); "
                "install its plugin, or pass the `registry` or the `algorithm` with which it was saved"
            )
        return saved
    # Written again, an older table gains the settings that later releases added.
    before, after = table if reader.mistakes else writer.settings(saved), writer.settings(given)
    for key in before | after:
        if before.get(key) != after.get(key):
            raise InputError(
                f"{f'{place}.{key}'.lstrip('.')} is {brief(after.get(key))}, but {path} was saved with "
                f"{brief(before.get(key))}; undo that, or start a new search with the old folder as `known`"
            )
    return given
