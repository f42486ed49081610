"""What real runs bring, sooner or later: the scenes that every strategy is put in front of."""

import attrs
import numpy as np

from harmonyframe.core.definition import Definition
from harmonyframe.space.variables import Binary, Catalogue, Choice, Integer, Permutation, Real, Subset, Variable
from harmonyframe.testing.scene import Scene, box

_MIXED: list[Variable] = [
    Real("real", 1e-3, 1e3, log=True),
    Integer("integer", 0, 5),
    Catalogue("catalogue", [1.5, 2.0, 4.0]),
    Choice("choice", ["a", "b", "c"]),
    Binary("binary"),
    Real("fixed", 2, 2),
    Permutation("permutation", ["a", "b", "c", "d"]),
    Subset("subset", ["a", "b"]),
    Subset("pair", ["a", "b", "c"], size=2),
    Real("array", 0, 1, step=0.25, length=2),
    Real("conditional", 0, 1, when={"choice": ["a"]}),
]

ORDINARY = (
    Scene(title="on two objectives", size=24, batches=10),
    Scene(title="on three objectives, in small batches", definition=box(5, 3), size=20, batch_ratio=0.35, batches=6),
    Scene(title="with a constraint", definition=box(constraints=1), batch_ratio=2.0),
    Scene(title="on every kind of variable", definition=attrs.evolve(box(), variables=_MIXED)),
)

DEGENERATE = (
    Scene(title="with a memory of two, and batches of one", size=2, batch_ratio=0.5),
    Scene(title="with a memory of three, and more variables than that", definition=box(12), size=3),
    Scene(title="with one harmony in the memory, after failures", failing=lambda i: slice(int(i == 0 or i > 2), None)),
    Scene(title="when evaluations fail, at times all of a batch", failing=lambda i: slice(0, None, 2 - i % 2)),
    Scene(title="with copies of one harmony", copies=True),
    Scene(title="with all variables fixed", definition=Definition.box([(1, 1)] * 3, 2)),
    Scene(title="on one variable", definition=box(variables=1)),
    Scene(title="on one binary variable", definition=attrs.evolve(box(), variables=[Binary("binary")])),
    Scene(title="on one permutation", definition=attrs.evolve(box(), variables=[Permutation("order", range(5))])),
    Scene(title="on one objective", definition=box(objectives=1)),
    Scene(title="on six objectives", definition=box(6, 6), size=5),
    Scene(
        title="with one constant objective",
        definition=box(objectives=3),
        reshape=lambda f: f * (np.arange(f.shape[1]) < f.shape[1] - 1),
    ),
    Scene(title="with all objectives constant", reshape=np.zeros_like),
    Scene(title="with tied objectives", reshape=lambda f: np.round(2 * f)),
    Scene(title="with one harmony in each front", reshape=lambda f: f[:, 0 * np.arange(f.shape[1])]),
    Scene(title="with all harmonies in one front", reshape=lambda f: f[:, :1] * (-1) ** np.arange(f.shape[1])),
    Scene(title="with objectives near 1e-12 and -1e12", reshape=lambda f: f * np.resize([1e-12, -1e12], f.shape[1])),
    Scene(title="with nothing feasible", definition=box(constraints=1), limit=-1.0),
)
