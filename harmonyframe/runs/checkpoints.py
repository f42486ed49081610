"""A checkpoint file: the problem's identity, the search's settings, and its state."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.reader import Reader
from harmonyframe.config.writer import Writer
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.setting_types import Instance
from harmonyframe.core.version import __version__
from harmonyframe.engine.checkpoint import from_version_1, pack_state, unpack_state
from harmonyframe.engine.loop import Loop
from harmonyframe.engine.options import Options, search_options
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.registry import Registry
from harmonyframe.space.columns import gathered
from harmonyframe.storage import trees
from harmonyframe.storage.bundle import CHECKPOINT_VERSION, reading_bundle, write_bundle
from harmonyframe.strategies.presets.adaptive import ADAPTIVE
from harmonyframe.strategies.presets.niching import NICHING


def save_checkpoint(path: Path, loop: Loop, fingerprint: Mapping[str, str], registry: Registry, asked: bool) -> None:
    """Replace `path` with the state of `loop`. `asked` says whether its pending batch was handed out."""
    writer = Writer(registry, lenient=True)
    content = {
        "definition": trees.pack_definition(loop.definition),
        "fingerprint": dict(fingerprint),
        "algorithm": writer.settings(loop.algorithm),
        "options": writer.settings(loop.options),
        "state": pack_state(loop.state),
        "asked": asked,
    }
    write_bundle(path, "checkpoint", CHECKPOINT_VERSION, content)


def load_checkpoint(
    path: Path,
    problem: Problem,
    registry: Registry,
    *,
    algorithm: Algorithm | None = None,
    options: Options | None = None,
    accept_changes: bool = False,
) -> tuple[Loop, bool]:
    """The saved loop, and whether its pending batch was handed out.

    An `algorithm` or `options` that are given must be the saved ones, except that the budget can be larger, the
    seed can be left open, and the stopping rules can be others. An algorithm that picks another gives way
    to the saved one.
    """
    definition, fingerprint = problem.define(), problem.fingerprint()
    with reading_bundle(path, "checkpoint", CHECKPOINT_VERSION) as tree:
        _check_definition(trees.unpack_definition(tree["definition"]), definition, path)
        for key, saved in tree["fingerprint"].items():
            if fingerprint.get(key, saved) != saved and not accept_changes:
                raise InputError(
                    f"the problem has changed since {path} was saved: its {key} was {saved}, and is "
                    f"{fingerprint[key]}. Undo that, or, if earlier evaluations still hold, resume with "
                    "--accept-changes (accept_changes=True)"
                )
        stored = tree.get("state") or from_version_1(tree["position"], definition, tree["algorithm"]["size"])
        state, table = unpack_state(stored, definition), tree["options"]
        if algorithm is not None and algorithm.fitted(definition, table["evaluations"])[0]:
            algorithm = None
        if algorithm is not None and state.release != __version__:
            algorithm = _as_it_began(algorithm, tree["algorithm"], registry)
        saved, new_stops = None, False
        if options is not None:
            seed = table["seed"] if options.seed is None else options.seed
            saved = attrs.evolve(search_options(options), evaluations=table["evaluations"], seed=seed)
            stops = Writer(registry, lenient=True).write(options.stop, "stop")
            new_stops, table = stops != table["stop"], table | {"stop": stops}
        loop = Loop(
            problem,
            _saved(Algorithm, tree["algorithm"], algorithm, registry, path),
            _saved(Options, table, saved, registry, path),
            state,
        )
        asked = bool(tree["asked"])
    if options is not None and options.evaluations != loop.options.evaluations:
        loop.extend(options.evaluations)
    if new_stops:
        loop.replace_stops(loop.options.stop)
    return loop, asked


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
    return saved if any(explained(before, after, writer.settings(p)) for p in (ADAPTIVE, NICHING)) else given


def _check_definition(saved: Definition, now: Definition, path: Path) -> None:
    for kind in ("variables", "objectives", "constraints"):
        before, after = getattr(saved, kind), getattr(now, kind)
        if before != after:
            if kind != "objectives":
                before, after = ([whole for whole, _ in gathered(columns)] for columns in (before, after))
            change = f"it had {len(before)} {kind}, and has {len(after)}"
            if len(before) == len(after):
                change = next(f"{old} is now {new}" for old, new in zip(before, after, strict=True) if old != new)
            raise InputError(
                f"the problem has changed since {path} was saved: {change}. "
                "Undo that, or start a new search with the old result as `initial`"
            )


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
                f"{brief(before.get(key))}; undo that, or start a new search with the old result as `initial`"
            )
    return given
