"""Reading a study file: its keys, and its lists of algorithms, problems and indicators with their grids."""

import copy
import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from harmonyframe.algorithm import Algorithm
from harmonyframe.analysis.scores import IGDPlus
from harmonyframe.config.descriptions import inline_toml
from harmonyframe.config.document import SHARED_KEYS, Document, open_document, set_key
from harmonyframe.config.reader import INVALID, Reader
from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.setting_types import Instance, Text
from harmonyframe.core.settings import Field, Strategy, fields_of
from harmonyframe.engine.options import DEFAULT_EVALUATIONS
from harmonyframe.interfaces.baseline import Baseline
from harmonyframe.interfaces.indicator import Indicator
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.registry import Registry
from harmonyframe.study.plan import (
    DEFAULT_INDICATORS,
    DEFAULT_SEEDS,
    MOST_ALGORITHMS,
    SEEDS,
    Case,
    Study,
    find_entrant,
    find_mistakes,
    listed_seeds,
)

_LISTS = ("algorithms", "problems", "indicators")
_EVERY_ALGORITHM = "*"
_OWN_KEYS = ("evaluations", "published", "reproduce", "settings")
_RUN_KEYS = {"problem": "problems", "algorithm": "algorithms", "seed": "seeds"}


def load_study(
    path: str | os.PathLike[str], overrides: Iterable[str] = (), *, registry: Registry | None = None
) -> Study:
    """Read a study's TOML file. The plugins and functions that it names are run.

    Args:
        path: The file.
        overrides: Items such as `"seeds=5"` or `"variants.mine.par=0.6"`, read as if they stood in the file.
        registry: The names to use; by default the built-ins and installed plugins.

    Raises:
        ConfigError: With every mistake in the file.
    """
    document = open_document(Path(path), overrides, registry)
    reader, values = document.reader, read_keys(document, fields_of(Study), DEFAULT_INDICATORS)
    if all(is_sound(values[key]) for key in (*_LISTS, "seeds", "evaluations")):
        against = values["against"] if isinstance(values.get("against"), str) else None
        parts = values["problems"], values["algorithms"], values["indicators"]
        reader.mistakes.extend(find_mistakes(*parts, listed_seeds(values["seeds"]), values["evaluations"], against))
    reader.finish(document.source)
    return Study(**values)


def read_keys(
    document: Document, fields: Iterable[Field], indicators: Sequence[str], also: Sequence[str] = ()
) -> dict[str, Any]:
    """The document's values of `fields`, by default with these `indicators`. `also` are keys that the caller reads."""
    reader, shapes = document.reader, {field.name: field.shape for field in fields} | {"seeds": SEEDS}
    values: dict[str, Any] = {"plugins": document.plugins, "seeds": DEFAULT_SEEDS, "evaluations": DEFAULT_EVALUATIONS}
    for key, value in document.data.items():
        if key not in shapes and key not in also:
            known = _RUN_KEYS.get(key) in shapes
            hint = f"a study has {_RUN_KEYS[key]!r}" if known else suggestion(key, {*shapes, *also, *SHARED_KEYS})
            hint = "it belongs in a file for `harmonyframe tune`" if key == "tune" else hint
            reader.note(key, f"unknown key; {hint}")
        elif key not in (*_LISTS, *also):
            values[key] = reader.read(shapes[key], value, key)
    lists, data = Lists(reader), {"indicators": list(indicators)} | document.data
    if "algorithms" in shapes:
        values["algorithms"] = lists.entrants = lists.read(data, "algorithms", lists.entrant)
    values["problems"] = lists.read(data, "problems", lists.case)
    if "test_problems" in also:
        stated = data.get("test_problems", []) != []
        values["test_problems"] = lists.read(data, "test_problems", lists.case) if stated else {}
    return values | {"indicators": lists.read(data, "indicators", lists.indicator)}


def is_sound(value: object) -> bool:
    """Whether a value, or every item of a list by label, was read."""
    if isinstance(value, dict):
        return bool(value) and all(item is not INVALID for item in value.values())
    return value is not INVALID


class Lists:
    """Reads the items of a study's lists, each into (label, object) pairs. The algorithms come first."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.entrants: dict[str, Any] = {}
        self._grids: dict[str, list[str]] = {}

    def read(
        self, data: Mapping[str, Any], key: str, read_item: Callable[[dict[str, Any], str], Iterable[tuple[str, Any]]]
    ) -> dict[str, Any]:
        """The list under `key`, by label."""
        items = data.get(key)
        if not isinstance(items, list) or not items:
            got = "missing" if items is None else f"got {brief(items)}"
            self._reader.note(key, f'{got}; give a list of names or tables, as in {key} = ["name"] or [[{key}]]')
            return {}
        found: dict[str, Any] = {}
        places: dict[str, str] = {}
        for index, item in enumerate(items):
            place = f"{key}[{index}]"
            if not isinstance(item, str | dict):
                self._reader.note(place, f"expected a name or a table, got {brief(item)}")
                continue
            for label, value in read_item({"name": item} if isinstance(item, str) else dict(item), place):
                if label in found:
                    self._reader.note(place, f"{places[label]} is called {label!r} too; remove one, or give a `label`")
                found[label], places[label] = value, place
        return found

    def indicator(self, table: dict[str, Any], place: str) -> Iterator[tuple[str, Any]]:
        """An indicator."""
        for label, point in self._spread(table, place):
            stated, indicator = "scaled" in point, self._reader.read(Instance(Indicator), point, place)
            yield label, IGDPlus(scaled=True) if type(indicator) is IGDPlus and not stated else indicator

    def entrant(self, table: dict[str, Any], place: str) -> Iterator[tuple[str, Any]]:
        """An algorithm or baseline, or one for each point of its grid. `name` and `base` mean the same here."""
        grid = table.pop("grid", None)
        if "base" in table and "name" not in table:
            table["name"] = table.pop("base")
        label = self._label(table, place)
        entrant = self._entrant(table, place)
        if grid is None or entrant is INVALID:
            yield label, entrant
            return
        self._grids[label] = []
        for point in self._points(grid, f"{place}.grid"):
            self._grids[label].append(name := _described(label, point))
            yield name, self._changed(entrant, nested(point, self._reader, f"{place}.grid"), f"{place}.grid")

    def case(self, table: dict[str, Any], place: str) -> Iterator[tuple[str, Any]]:
        """A problem with its own budget, settings and published means, or one for each point of its grid."""
        return ((label, self._case(point, place)) for label, point in self._spread(table, place))

    def _spread(self, table: dict[str, Any], place: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """The table with its label, or one for each point of its grid."""
        grid = table.pop("grid") if isinstance(table.get("grid"), dict) else None
        own = {key: table.pop(key) for key in _OWN_KEYS if key in table}
        label = self._label(table, place)
        for point in [{}] if grid is None else self._points(grid, f"{place}.grid"):
            yield _described(label, point), nested(point, self._reader, f"{place}.grid", table | own)

    def _case(self, table: dict[str, Any], place: str) -> Any:
        parts = {
            field.name: self._reader.read(field.shape, table.pop(field.name), f"{place}.{field.name}")
            for field in fields_of(Case)
            if field.name in _OWN_KEYS and field.name in table
        }
        parts["algorithms"] = self._settings(table.pop("settings", {}), f"{place}.settings")
        parts["problem"] = self._reader.read(Instance(Problem), table, place)
        sound = all(part is not INVALID for part in (*parts.values(), *parts["algorithms"].values()))
        return Case(**parts) if sound else INVALID

    def _label(self, table: dict[str, Any], place: str) -> str:
        """Take out the label. Without one, it is the name with the settings that the table states."""
        if "label" in table and (label := self._reader.read(Text(), table.pop("label"), f"{place}.label")) != INVALID:
            return str(label)
        if isinstance(function := table.get("function"), str):
            return function.rpartition(":")[2]
        if isinstance(command := table.get("command"), list):
            return " ".join(map(str, command))
        stated = {key: value for key, value in table.items() if key != "name"}
        return _described(str(table.get("name", "default")), stated)

    def _entrant(self, table: dict[str, Any], place: str) -> Any:
        reader, name = self._reader, table.pop("name", None)
        if "base" in table:
            return reader.note(place, "`name` and `base` mean the same; give one")
        if isinstance(name, str) and name not in reader.variants:
            try:
                offer = find_entrant(name, reader.registry, list(reader.variants))
            except InputError as error:
                return reader.note(place, str(error))
            if not isinstance(offer, Algorithm):
                return reader.read(Instance(Baseline), {"name": name, **table}, place)
        return reader.read(Instance(Algorithm), table if name is None else {"base": name, **table}, place)

    def _changed(self, entrant: object, changes: object, place: str) -> Any:
        if not isinstance(changes, dict):
            return self._reader.note(place, f"expected a table of settings, got {brief(changes)}")
        return INVALID if entrant is INVALID else self._reader.build(type(entrant), changes, place, entrant)

    def _points(self, grid: object, place: str) -> list[dict[str, Any]]:
        """Every combination of the grid's values, by dotted key."""
        axes = dict(leaves(grid, ""))
        if wrong := [key for key, values in axes.items() if not (key and isinstance(values, list) and values)]:
            for key in wrong:
                message = f"expected lists of values, as in grid = {{ par = [0.2, 0.8] }}; got {brief(axes[key])}"
                self._reader.note(f"{place}.{key}".rstrip("."), message)
            return []
        count = math.prod(map(len, axes.values())) + sum(map(len, self._grids.values()))
        if count > MOST_ALGORITHMS:
            self._reader.note(place, f"grids make {count:,} items, over the limit of {MOST_ALGORITHMS:,}; thin them")
            return []
        return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]

    def _settings(self, settings: object, place: str) -> dict[str, Any]:
        """The algorithms that a problem's settings change: first `*`, then whole grids, then single labels."""
        if not isinstance(settings, dict):
            self._reader.note(place, f"expected tables by algorithm, as in settings.mohsg.par; got {brief(settings)}")
            return {}
        groups = {_EVERY_ALGORITHM: list(self.entrants), **self._grids, **{label: [label] for label in self.entrants}}
        changed: dict[str, Any] = {}
        for key in sorted(settings.keys() - groups.keys()):
            self._reader.note(f"{place}.{key}", f"no algorithm has this label; {suggestion(key, groups)}")
        for key, labels in groups.items():
            for label in labels if key in settings else ():
                before = changed.get(label, self.entrants[label])
                changed[label] = self._changed(before, settings[key], f"{place}.{key}")
        return changed


def _described(name: str, settings: Mapping[str, object]) -> str:
    """`mohsg(par=0.6, pitch=fixed)`."""
    found = [leaf for key, value in settings.items() for leaf in leaves(value, key)]
    listed = ", ".join(f"{key.removesuffix('.name')}={spelt(value)}" for key, value in found)
    if not listed:
        return name
    return f"{name[:-1]}, {listed})" if name.endswith(")") else f"{name}({listed})"


def spelt(value: object) -> str:
    try:
        return value if isinstance(value, str) else inline_toml(value)
    except (TypeError, RecursionError):  # a strategy from Python; or a date, which reading the setting reports
        return repr(value) if isinstance(value, Strategy) else type(value).__name__


def leaves(
    value: object, key: str, whole: Callable[[dict[str, Any]], bool] = lambda _: False
) -> Iterator[tuple[str, Any]]:
    """What nested tables hold, by dotted key. `whole` says which tables count as one value."""
    if isinstance(value, dict) and value and not whole(value) and key.count(".") < limits.CONFIG_DEPTH:
        for inner, item in value.items():
            yield from leaves(item, f"{key}.{inner}" if key else inner, whole)
    else:
        yield key, value


def nested(point: Mapping[str, Any], reader: Reader, place: str, table: object = None) -> dict[str, Any]:
    """A copy of `table` with the values of `point` at their dotted keys, as `--set` would put them."""
    root: Any = copy.deepcopy(table or {})
    for key in sorted(point):
        try:
            set_key(root, key.replace("[", ".").replace("]", "").split("."), copy.deepcopy(point[key]))
        except InputError as error:
            reader.note(f"{place}.{key}", str(error))
    return dict(root)
