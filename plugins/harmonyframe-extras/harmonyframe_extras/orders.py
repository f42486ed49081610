"""A pitch rule for permutations."""

from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.strategies import SpecialistPitch


@attrs.frozen(kw_only=True)
class OrOptPitch(SpecialistPitch):
    """A few consecutive items of each permutation move to another place, in their order. It suits routes.

    The move stays whole only with `hmcr = 1`, `par = 1` and donors that give whole harmonies, as in `adaptive`.
    Reference: Or (1976).
    """

    longest: Annotated[int, hf.Setting("The most items that move together.", least=1)] = 3

    def columns(self, space: hf.Space) -> hf.Bools:
        suited = np.zeros(len(space), dtype=np.bool_)
        for columns in space.orders:
            suited[columns] = True
        return suited

    def adjust(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        moved, rng = recall.values.copy(), context.rng
        for columns in context.space.orders:
            if (items := columns.stop - columns.start) < 2:
                continue
            # Each item has a column, which holds its place in the order.
            place = moved[:, columns].argsort(axis=1, kind="stable").argsort(axis=1)
            length = rng.integers(1, min(self.longest, items - 1) + 1, size=(len(recall), 1))
            gaps = items - length + 1
            start = rng.integers(gaps)
            target = (start + rng.integers(1, gaps)) % gaps
            others = np.where(place < start, place, place - length)
            in_block = (place >= start) & (place < start + length)
            place = np.where(in_block, place - start + target, others + length * (others >= target))
            moved[:, columns] = (place + 0.5) / items
        return moved
