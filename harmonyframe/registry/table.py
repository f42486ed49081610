"""One kind's names."""

import re
from collections.abc import Iterator
from typing import Generic, TypeVar

import attrs

from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.settings import fields_of
from harmonyframe.registry.reserved import RESERVED

BUILT_IN = "harmonyframe"
"""The provider of the built-in names."""

_Offer = TypeVar("_Offer")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


@attrs.frozen
class Registered(Generic[_Offer]):
    """A class or an algorithm, the name it was registered under, and who offers it."""

    name: str
    provider: str
    offer: _Offer

    @property
    def qualified(self) -> str:
        """`provider:name`, which works whatever else is installed."""
        return f"{self.provider}:{self.name}"


class Table(Generic[_Offer]):
    """The classes of one interface, or the algorithms, by name.

    A bare name means the built-in if it is reserved, else the one plugin that offers it, else the built-in.
    `provider:name` always works. The order of registration never matters.

    Attributes:
        kind: What the table holds, in the singular: "ranking", "pitch", ...
        interface: The class from which they derive.
    """

    def __init__(self, kind: str, interface: type, provider: str, *, classes: bool = True) -> None:
        self.kind = kind
        self.interface = interface
        self._provider = provider
        self._classes = classes
        self._entries: dict[str, dict[str, Registered[_Offer]]] = {}

    def add(self, name: str, offer: _Offer) -> None:
        """Register `offer` under `name`."""
        place = f"{self.kind} {brief(name)}"
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(f"{place}: a name holds only letters, digits, '_', '-' and '.'")
        if self._classes:
            self._check_class(offer, place)
        elif not isinstance(offer, self.interface):
            raise InputError(f"{place}: expected an {self.interface.__name__}, got {brief(offer)}")
        self.include(Registered(name, self._provider, offer))

    def include(self, entry: Registered[_Offer]) -> None:
        """Take over an entry of another table."""
        providers = self._entries.setdefault(entry.name, {})
        if entry.provider in providers:
            raise InputError(f"{self.kind} {entry.qualified!r} is registered twice; give one another name")
        providers[entry.provider] = entry

    def get(self, name: str) -> _Offer:
        """What `name` or `provider:name` stands for."""
        found = self.matching(name)
        if len(found) == 1:
            return found[0].offer
        if found:
            options = " or ".join(repr(entry.qualified) for entry in found)
            raise InputError(f"{self.kind} {name!r} is offered by {len(found)} plugins; write {options}")
        known = [entry.qualified for entry in self] if ":" in name else self._entries
        raise InputError(f"unknown {self.kind} {name!r}; {suggestion(name, known)}")

    def matching(self, name: str) -> list[Registered[_Offer]]:
        """The entries that `name` could mean: none, one, or those of several plugins."""
        provider, _, bare = name.rpartition(":")
        providers = self._entries.get(bare, {})
        if ":" in name or (BUILT_IN in providers and (name in RESERVED or len(providers) == 1)):
            entry = providers.get(provider if ":" in name else BUILT_IN)
            return [entry] if entry else []
        return [providers[key] for key in sorted(providers) if key != BUILT_IN]

    def spelling(self, entry: Registered[_Offer]) -> str:
        """The shortest name that means `entry` here."""
        found = self.matching(entry.name)
        return entry.name if len(found) == 1 and found[0] is entry else entry.qualified

    def __iter__(self) -> Iterator[Registered[_Offer]]:
        """All entries: the built-ins, then by provider and name."""
        entries = [entry for providers in self._entries.values() for entry in providers.values()]
        return iter(sorted(entries, key=lambda entry: (entry.provider != BUILT_IN, entry.provider, entry.name)))

    def __repr__(self) -> str:
        return f"<Table of {self.kind}: {', '.join(map(self.spelling, self)) or 'no names'}>"

    def _check_class(self, offer: object, place: str) -> None:
        if not isinstance(offer, type) or not issubclass(offer, self.interface):
            raise InputError(f"{place}: expected a subclass of {self.interface.__name__}, got {brief(offer)}")
        if missing := sorted(getattr(offer, "__abstractmethods__", ())):
            raise InputError(f"{place}: {offer.__name__} is abstract; implement {', '.join(missing)}")
        if "__attrs_attrs__" not in vars(offer) and ("__init__" in vars(offer) or offer.__annotations__):
            raise InputError(f"{place}: decorate {offer.__name__} with @attrs.frozen(kw_only=True)")
        if any(field.name == "name" for field in fields_of(offer)):
            raise InputError(f"{place}: a config keeps the key `name` for the strategy itself; rename that field")
