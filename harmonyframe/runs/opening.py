"""Starting a campaign, and the one way in which one goes on: from its checkpoint if that serves, and its record."""

import contextlib
import functools
import itertools
import logging
import secrets
import shutil
from collections import Counter
from pathlib import Path
from typing import get_args

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.code import with_plugins
from harmonyframe.config.run import RunConfig
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.setting_types import OneOf
from harmonyframe.engine import tickets
from harmonyframe.engine.loop import Kept, Loop
from harmonyframe.engine.options import Options, search_options
from harmonyframe.interfaces.problem import Problem
from harmonyframe.platforms.files import writing
from harmonyframe.problems.laboratory import LaboratoryProblem
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.campaign import Campaign, kept_of, rebuilt, salvage
from harmonyframe.runs.checkpoints import Saved, agreed, read_checkpoint
from harmonyframe.runs.folder import INITIAL, IfExists, RunFolder, holds_search, refuse_taken
from harmonyframe.runs.initial import Initial, initial_numbers
from harmonyframe.runs.known import Known, known_answers
from harmonyframe.runs.replay import replayed
from harmonyframe.storage import trees
from harmonyframe.storage.bundle import CHECKPOINT, Damaged
from harmonyframe.storage.evaluation_log import KNOWN, newest_table
from harmonyframe.storage.evaluations import fitted
from harmonyframe.storage.journal import JOURNAL, journalled
from harmonyframe.storage.record import RECORD, WINDOW, Entry, Record
from harmonyframe.storage.recovery import Recovery
from harmonyframe.tables.worksheets import id_label

_log = logging.getLogger(__name__)


def open_campaign(
    config: RunConfig,
    *,
    initial: Initial = None,
    known: Known = None,
    folder: Path | None = None,
    if_exists: IfExists = "error",
    accept_changes: bool = False,
    registry: Registry | None = None,
    listed: bool = True,
) -> Campaign:
    """A new campaign, or the one in `folder`, which the caller holds. No file changes before its `keeping`.

    Unless its evaluations can be `listed` later, a campaign without a folder keeps them only for estimates.
    """
    check_folder(folder, if_exists)
    problem, definition, home = config.problem, config.problem.define(), None
    known = config.known if known is None else known
    if folder is not None:
        registry = with_plugins(registry or load_registry(), config.plugins)
        home = RunFolder(folder.absolute(), config, registry)
        if if_exists == "resume" and holds_search(home.path):
            return _resumed(home, known, registry, accept_changes)
        refuse_taken(home.path, if_exists)
    x, given = initial_numbers(config.initial if initial is None else initial, definition.space), Record()
    given.add(Entry.of("known", definition, *known_answers(known, definition)))
    options = attrs.evolve(search_options(config), seed=secrets.randbits(32) if config.seed is None else config.seed)
    picked, algorithm = config.algorithm.fitted(definition, options.evaluations)
    loop = rebuilt(problem, algorithm, options, x, given, (0, 0), Kept(picked=picked))[0]
    may_estimate = definition.noisy or (definition.noisy is None and algorithm.remembered)
    record = Record(home.path / RECORD) if home else Record(window=WINDOW if listed or may_estimate else 0)
    for entry in given:
        record.add(entry)
    return Campaign(problem=problem, loop=loop, record=record, initial=x, registry=registry, folder=home)


def check_folder(folder: object, if_exists: str) -> None:
    """Refuse an `if_exists` that means nothing."""
    OneOf(get_args(IfExists)).conform(if_exists, "if_exists")
    if folder is None and if_exists != "error":
        raise InputError(f"if_exists is {if_exists!r}, but there is no folder; give one")


def load_campaign(
    path: Path,
    problem: Problem,
    algorithm: Algorithm | None,
    evaluations: int | None,
    registry: Registry | None,
    *,
    accept_changes: bool,
) -> tuple[Campaign, bool]:
    """The campaign of a checkpoint, without a folder, and whether its batch was handed out by `ask`."""
    saved, record = read_checkpoint(path), Record(window=WINDOW)
    assert saved.state is not None
    record.add_bytes(saved.record)
    if ((beside := Record(path.with_name(RECORD))).settings() or {}).get("run") == saved.settings["run"]:
        for entry in beside if not saved.record else ():
            if entry.kind != "waiting":
                record.add(entry.where((entry.numbers <= saved.state.evaluations) & (entry.numbers >= (entry.ids > 0))))
    names, none = registry or load_registry(), np.empty((0, len(problem.define().variables)))
    algorithm, options, _ = agreed(saved, problem, names, algorithm, None, accept_changes=accept_changes)
    salvage(record, saved.definition, saved.state, lacks_known=saved.settings["revision"] < 0)
    if saved.definition == problem.define():
        loop, asked = Loop(problem, algorithm, options, saved.state), saved.asked
    else:
        loop, asked = _rebuilt(saved, saved, record, problem, algorithm, options, none), False
    campaign = Campaign(problem=problem, loop=loop, record=record, initial=none, registry=registry)
    if evaluations is not None:
        loop.extend(evaluations)
    return campaign, asked


def _resumed(home: RunFolder, known: Known, registry: Registry, accept_changes: bool) -> Campaign:
    config, path, problem = home.config, home.path, home.config.problem
    record, definition = Record(path / RECORD), problem.define()
    stated, checkpoint = _stated(record), _checkpoint(path, record)
    if stated and checkpoint and stated.settings["run"] != checkpoint.settings["run"]:
        raise InputError(f"{path} has the {CHECKPOINT} of one run and the {RECORD} of another; move one of them away")
    if checkpoint and record.mend(checkpoint.copy):
        _log.warning("%s was lost, damaged or outdated; it is mended from %s", path / RECORD, CHECKPOINT)
        stated = _stated(record)
    revisions = [-2 if saved is None else saved.settings["revision"] for saved in (checkpoint, stated)]
    saved = checkpoint if revisions[0] >= revisions[1] else stated
    assert saved is not None
    if stated and revisions[0] == revisions[1]:
        saved.settings["fingerprint"] = stated.settings["fingerprint"]
    algorithm, options, new_stops = agreed(
        saved, problem, registry, config.algorithm, config, accept_changes=accept_changes
    )
    _recover(home, record, saved, newer=revisions[0] > revisions[1] >= 0)
    more = _more_known(known, record, definition, path)
    record.add(more)
    initial = np.empty((0, len(definition.variables)))
    unchanged = saved.definition == definition and not len(more.x)
    loop = Loop(problem, algorithm, options, saved.state) if unchanged and saved.state is not None else None
    with contextlib.suppress(InputError):  # the designs are only a start, and may no longer fit
        initial = initial_numbers(path / INITIAL, definition.space) if (path / INITIAL).exists() else initial
    if loop is None and saved.settings["revision"] == 0 and unchanged:
        start = Record()
        for entry in (entry for entry in record if entry.kind == "known"):
            start.add(entry)
        loop = rebuilt(problem, algorithm, options, initial, start, (0, 0), Kept(picked=saved.settings["picked"]))[0]
    run, revision = saved.settings["run"], max(0, saved.settings["revision"])
    campaign_of = functools.partial(
        Campaign, problem=problem, record=record, initial=initial, registry=registry, folder=home, run=run
    )
    if loop is None or not replayed(campaign := campaign_of(loop=loop, revision=revision), path):
        loop = _rebuilt(saved, checkpoint, record, problem, algorithm, options, initial)
        campaign = campaign_of(loop=loop, revision=revision, rebuilt=True)
    elif saved.settings["revision"] < 0:
        every = campaign.evaluated(known=True)
        campaign.loop.recall_front(every.x, every.answers)
    if config.evaluations != options.evaluations:
        campaign.loop.extend(config.evaluations)
    if new_stops:
        campaign.loop.replace_stops(options.stop)
    _log.info("resuming %s after %d evaluations", path, campaign.loop.state.evaluations)
    return campaign


def _stated(record: Record) -> Saved | None:
    if record.path is None or (settings := record.settings()) is None:
        return None
    return Saved(record.path, settings, trees.unpack_definition(settings["definition"]))


def _checkpoint(folder: Path, record: Record) -> Saved | None:
    try:
        if (path := folder / CHECKPOINT).exists():
            return read_checkpoint(path)
    except Damaged:
        if record.settings() is None:
            raise
    _log.warning("%s is %s; the search goes on from its record", path, "damaged" if path.exists() else "missing")
    return None


def _recover(home: RunFolder, record: Record, saved: Saved, *, newer: bool) -> None:
    """Add to `record` what only the other files of the folder hold."""
    path, state, definition = home.path, saved.state, saved.definition
    recovery, is_old = Recovery(record, definition), saved.settings["revision"] < 0
    waiting, table = recovery.waiting, newest_table(path)
    if state is not None:
        ids, x = tickets.gather(state, [batch.waiting for batch in state.batches])
        waiting = dict(zip(ids.tolist(), x, strict=True))
        for entry in journalled(path, definition, ids, x):
            if entry.ids[0] > state.issued or entry.ids[0] in waiting:
                record.add(entry)
        recovery = Recovery(record, definition) if (path / JOURNAL).exists() else recovery
    counted = saved.settings["standing"][0] if state is None else state.evaluations
    label = id_label(definition) if isinstance(home.config.problem, LaboratoryProblem) else ""
    recovery.from_tables(path, counted, waiting, label, newer=newer)
    if state is not None:
        if (lost := counted - np.count_nonzero((recovery.numbers > 0) & (recovery.numbers <= counted))) > 0:
            salvage(record, definition, state)
        if lost > 0 and state.release != "1.0.0":
            _log.warning("%d evaluations are in no file of %s; they still count, and the best are kept", lost, path)
        out = fitted((entry for entry in record if entry.kind == "waiting"), definition, "the record")
        record.add(out.where((out.ids <= state.suggested) & ~np.isin(out.ids, [*waiting]))._replace(kind="withdrawn"))
        if isinstance(home.config.problem, LaboratoryProblem):
            _note_waiting(record, saved)
    if recovery.found and not is_old:
        _log.warning("%s lacked %d evaluations; they were read from %s", path / RECORD, recovery.found, table)
    if recovery.table_differs(path):
        home.table_differs = True
        copies = (path / f"evaluations.changed-{n}.csv" for n in itertools.count(1))
        with writing(copy := next(copy for copy in copies if not copy.exists())):
            shutil.copyfile(table, copy)
        _log.warning("%s is not as the run wrote it. It is written again, and kept as %s", table, copy.name)


def _note_waiting(record: Record, saved: Saved) -> None:
    """Add the designs that a checkpoint has handed out, if `record` has never heard of them."""
    if (state := saved.state) is not None:
        ids, x = tickets.gather(state, [batch.waiting if saved.asked else batch.out for batch in state.batches])
        heard = [id for entry in record if entry.kind != "void" for id in entry.ids[np.isin(entry.ids, ids)].tolist()]
        record.add(Entry.of("waiting", saved.definition, x, ids=ids).where(~np.isin(ids, heard)))


def _more_known(known: Known, record: Record, definition: Definition, folder: Path) -> Entry:
    """The rows of `known` for each design of which it has a row that `record` lacks."""
    none = fitted((), definition, "known")
    is_copy = isinstance(known, Path) and known.resolve() == (folder / KNOWN).resolve()
    try:
        if known is None or (is_copy and not (folder / KNOWN).read_bytes().endswith(b"\n")):
            return none
        given = Entry.of("known", definition, *known_answers(known, definition))
    except (InputError, OSError) as error:
        if not is_copy:
            _log.warning("`known` is not read again, and the run goes on with the rows that it has: %s", error)
        return none

    def recorded(kind: str) -> list[bytes]:
        return fitted((entry for entry in record if entry.kind == kind), definition, "the record").keys()

    keys = given.keys()
    if not (new := Counter(keys) - Counter(recorded("known"))):
        return none
    own = set(recorded("done"))
    designs = {design.tobytes() for design, key in zip(given.x, keys, strict=True) if key in new and key not in own}
    again = [x.tobytes() in designs and key not in own for x, key in zip(given.x, keys, strict=True)]
    return given.where(np.array(again))


def _rebuilt(
    saved: Saved,
    checkpoint: Saved | None,
    record: Record,
    problem: Problem,
    algorithm: Algorithm,
    options: Options,
    initial: Floats,
) -> Loop:
    """A loop made afresh from `record`. If the problem has changed, the user hears what was kept."""
    definition, state = problem.define(), saved.state
    kept = Kept(release=saved.settings["release"], picked=saved.settings["picked"])
    if checkpoint and checkpoint.state:
        kept = kept_of(checkpoint.state)
        if checkpoint.definition.objectives != definition.objectives:
            kept["history"] = []
    _note_waiting(record, saved)
    counted, issued = (state.evaluations, state.suggested) if state else saved.settings["standing"]
    loop, renumbered = rebuilt(problem, algorithm, options, initial, record, (counted, issued), kept)
    for entry in renumbered:
        record.add(entry)
    if attrs.evolve(saved.definition, noisy=definition.noisy) != definition:
        _log.warning("%s", _what_was_kept(record, loop))
    return loop


def _what_was_kept(record: Record, loop: Loop) -> str:
    entries = [entry for entry in record if entry.kind in ("known", "salvaged", "done")]
    x = fitted(entries, loop.definition, "the record").x
    total, allowed = sum(len(entry.x) for entry in entries), int(loop.definition.space.allows(x).sum())
    resting = sorted({id for e in record if e.kind == "waiting" for id in e.ids.tolist()} - {*loop.out()[0].tolist()})
    parts = [
        (len(x) - allowed, "are not allowed now, so they only teach the models"),
        (total - len(x), "have a value that is no longer listed, so they rest in the record until it returns"),
        (len(loop.out()[0]), "wait for results"),
        (len(resting), f"more cannot be reported until their value is listed again (ids {brief(resting)})"),
    ]
    rest = "".join(f"; {count:,} {what}" for count, what in parts if count > 0)
    kept = f". All {total:,} earlier evaluations are kept, and {allowed:,} count in full" if total else ""
    return f"the problem has changed{kept}{rest}"
