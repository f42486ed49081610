"""Warm starts: the designs that a search begins with."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.core.arrays import Floats
from harmonyframe.core.result import Result, Solutions
from harmonyframe.space.design_classes import Instance
from harmonyframe.space.encoding import Space
from harmonyframe.storage.results import load_result
from harmonyframe.tables.sources import design_numbers

Source: TypeAlias = Solutions | str | os.PathLike[str]
"""An earlier result, a run's folder, or a file."""

Initial: TypeAlias = (
    ArrayLike | Sequence[Mapping[str, object] | Instance] | Mapping[str, object] | Source | Sequence[Source] | None
)
"""An array (n, d); designs by name as records, instances or a table; or earlier results, their folders, or files."""


def initial_numbers(initial: Initial, space: Space, place: str = "initial") -> Floats:
    """`initial` as the user's numbers (n, d), all of which the variables can take."""
    parts = [np.empty((0, len(space)))]
    for source in sources_in(initial):
        if isinstance(source, Path) and (source.is_dir() or source.suffix == ".npz"):
            source = load_result(source)
        if isinstance(source, Result) and source.least_violating is not None:
            source = source.least_violating
        if isinstance(source, Solutions):
            source = source.definition.space.designs(source.x, plain=True)
        if not isinstance(source, list) or source:
            parts.append(design_numbers(source, space, place))
    return np.concatenate(parts)


def sources_in(given: object) -> list[Any]:
    """The items of a list of results, folders and files, or else `given` alone. A path becomes a `Path`."""
    is_list = isinstance(given, Sequence) and all(isinstance(item, Solutions | str | os.PathLike) for item in given)
    sources = [] if given is None else given if is_list and not isinstance(given, str) else [given]
    return [Path(source) if isinstance(source, str | os.PathLike) else source for source in sources]  # type: ignore[attr-defined]
