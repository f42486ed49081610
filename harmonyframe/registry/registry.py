"""The registry, and the pluggy hook that fills it."""

from typing import Any, Self

import attrs
import pluggy

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.errors import InputError
from harmonyframe.interfaces.acquisition import Acquisition
from harmonyframe.interfaces.baseline import Baseline
from harmonyframe.interfaces.constraint_handler import ConstraintHandler
from harmonyframe.interfaces.crowding import Crowding
from harmonyframe.interfaces.donors import Donors
from harmonyframe.interfaces.draw import Draw
from harmonyframe.interfaces.evaluator import Evaluator
from harmonyframe.interfaces.indicator import Indicator
from harmonyframe.interfaces.memory import Memory
from harmonyframe.interfaces.pitch_adjuster import PitchAdjuster
from harmonyframe.interfaces.problem import Problem
from harmonyframe.interfaces.ranking import Ranking
from harmonyframe.interfaces.repair import Repair
from harmonyframe.interfaces.sampler import Sampler
from harmonyframe.interfaces.schedule import Schedule
from harmonyframe.interfaces.stop import Stop
from harmonyframe.interfaces.surrogate import Surrogate
from harmonyframe.registry.table import Table

PROJECT = "harmonyframe"

hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a plugin's `harmonyframe_register` function."""


class _Hooks:
    @pluggy.HookspecMarker(PROJECT)
    def harmonyframe_register(self, registry: "Registry") -> None:
        """Add what the plugin offers to the tables of `registry`."""


@attrs.frozen(kw_only=True)
class PluginInfo:
    """A plugin that was tried. If `error` is set, it failed and offers nothing."""

    provider: str
    version: str = ""
    error: str | None = None


class Registry:
    """Names for strategies, problems and algorithms: one typed table per kind.

    `Registry()` is empty. `hf.load_registry()` gives a private one with the built-ins and installed plugins.
    What is added directly to a table belongs to `provider`.

    Attributes:
        plugins: The plugins that were tried, by provider.
    """

    def __init__(self, provider: str = "local") -> None:
        self.algorithms: Table[Algorithm] = Table("algorithm", Algorithm, provider, classes=False)
        self.problems: Table[type[Problem]] = Table("problem", Problem, provider)
        self.rankings: Table[type[Ranking]] = Table("ranking", Ranking, provider)
        self.crowdings: Table[type[Crowding]] = Table("crowding", Crowding, provider)
        self.pitch_adjusters: Table[type[PitchAdjuster]] = Table("pitch", PitchAdjuster, provider)
        self.memories: Table[type[Memory]] = Table("memory", Memory, provider)
        self.donors: Table[type[Donors]] = Table("donors", Donors, provider)
        self.draws: Table[type[Draw]] = Table("draw", Draw, provider)
        self.schedules: Table[type[Schedule]] = Table("schedule", Schedule, provider)
        self.repairs: Table[type[Repair]] = Table("repair", Repair, provider)
        self.samplers: Table[type[Sampler]] = Table("sampler", Sampler, provider)
        self.constraint_handlers: Table[type[ConstraintHandler]] = Table("constraints", ConstraintHandler, provider)
        self.surrogates: Table[type[Surrogate]] = Table("surrogate", Surrogate, provider)
        self.acquisitions: Table[type[Acquisition]] = Table("acquisition", Acquisition, provider)
        self.stops: Table[type[Stop]] = Table("stop", Stop, provider)
        self.evaluators: Table[type[Evaluator]] = Table("evaluator", Evaluator, provider)
        self.indicators: Table[type[Indicator]] = Table("indicator", Indicator, provider)
        self.baselines: Table[type[Baseline]] = Table("baseline", Baseline, provider)
        self.plugins: dict[str, PluginInfo] = {}

    def __repr__(self) -> str:
        counts = (f"{kind}: {count}" for kind, table in self.tables.items() if (count := len(list(table))))
        return f"<Registry with {', '.join(counts) or 'no names'}; plugins: {', '.join(self.plugins) or 'none'}>"

    @property
    def tables(self) -> dict[str, Table[Any]]:
        """Every table, by its kind."""
        return {table.kind: table for table in vars(self).values() if isinstance(table, Table)}

    def register(self, plugin: object, provider: str, version: str = "") -> None:
        """Add all that `plugin` offers, or, if its hook raises, nothing.

        Args:
            plugin: A module or object with a `harmonyframe_register` hook.
            provider: The prefix of its names, as in `provider:name`.
            version: Shown by `harmonyframe plugins`.
        """
        if provider in self.plugins:
            raise InputError(f"a plugin named {provider!r} is already loaded; rename one of the two")
        manager = pluggy.PluginManager(PROJECT)
        manager.add_hookspecs(_Hooks)
        manager.register(plugin)
        manager.check_pending()
        if not manager.hook.harmonyframe_register.get_hookimpls():
            raise InputError("it has no hook; mark a function `harmonyframe_register(registry)` with @hf.hookimpl")
        staging = Registry(provider)
        manager.hook.harmonyframe_register(registry=staging)
        self._include(staging)
        self.plugins[provider] = PluginInfo(provider=provider, version=version)

    def copy(self) -> Self:
        """A registry with the same names, to which more can be added without touching this one."""
        twin = type(self)()
        twin._include(self)
        twin.plugins.update(self.plugins)
        return twin

    def _include(self, other: "Registry") -> None:
        for mine, theirs in zip(self.tables.values(), other.tables.values(), strict=True):
            for entry in theirs:
                mine.include(entry)
