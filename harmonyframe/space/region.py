"""A space that is narrowed by rules, by a list of candidates, or by values that are fixed for a batch."""

import base64
import copy
import functools
import itertools
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from harmonyframe.core import limits
from harmonyframe.core.arrays import Bools, Floats, Ints, locked
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.space.columns import gathered
from harmonyframe.space.encoding import Space
from harmonyframe.space.expressions import COMPARISONS, EXACT, Term
from harmonyframe.space.formulas import Formulas, refuse
from harmonyframe.space.listed_values import ROUNDING
from harmonyframe.space.named import whole_of
from harmonyframe.space.polytope import Limits, Polytope
from harmonyframe.space.variables import Binary, Variable

_SOLVED = 32
"""The slow exact solver is used until so many rows of a batch meet the rules. The rest copy the nearest of those."""

_TRIALS = 2048
"""Random designs among which a first one is sought that can be moved to meet the rules."""

_WALKS = 8
"""How often a sampled design is drawn again when it cannot be rounded to the steps within the rules."""

_STRICTLY = 1e-5
"""The share of its range by which a design stays inside < or >. The solver's own tolerance is a tenth of it."""

_VALUES_AT_ONCE = 2**21


class Candidates:
    """A list of designs, as the user's numbers `x` (n, d). Lists with the same rows are equal."""

    def __init__(self, x: Floats) -> None:
        if not 0 < len(x) <= limits.CANDIDATES or x.size > limits.VALUES:
            most = min(limits.CANDIDATES, limits.VALUES // x.shape[1])
            raise InputError(f"candidates: there are {len(x):,} rows; give from 1 to {most:,}")
        self.x: Floats = locked(np.ascontiguousarray(x, dtype=np.float64) + 0.0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Candidates) and np.array_equal(self.x, other.x)

    def __hash__(self) -> int:
        return hash(self.x.shape)

    def __repr__(self) -> str:
        return f"<{len(self.x):,} candidates, checksum {zlib.crc32(self.x.data):08x}>"

    @functools.cached_property
    def packed(self) -> dict[str, Any]:
        """As JSON can hold them: the columns one after another, compressed."""
        data = zlib.compress(self.x.T.astype("<f8").tobytes(), 1)
        return {"shape": list(self.x.shape), "columns": base64.b64encode(data).decode()}

    @classmethod
    def unpacked(cls, tree: Mapping[str, Any]) -> Self:
        """The inverse of `packed`."""
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(tree["columns"]), 8 * limits.VALUES)
        except zlib.error as error:
            raise InputError(f"the stored candidates are damaged ({error})") from None
        return cls(np.frombuffer(data, "<f8").reshape(tree["shape"][::-1]).T)


class _Clause(NamedTuple):
    """A part of a rule that must hold by itself. `factors` or `most` say how it is met by construction, if it is."""

    text: str
    term: Term
    columns: list[int]
    factors: Floats | None = None
    low: float = -math.inf
    high: float = math.inf
    most: int | None = None

    @property
    def is_built(self) -> bool:
        return self.factors is not None or self.most is not None


class Region(Space):
    """The designs of `variables` that meet `rules` and are among the `candidates`. It refuses to be empty."""

    def __init__(
        self,
        variables: Sequence[Variable],
        formulas: Formulas | None = None,
        rules: Sequence[str] = (),
        candidates: Candidates | None = None,
    ) -> None:
        super().__init__(variables)
        self._formulas = formulas or Formulas(self, {}, {})
        self._column = {variable.name: i for i, variable in enumerate(self.variables)}
        self._pins, self._needed = np.full(len(self), np.nan), np.zeros(len(self), dtype=np.bool_)
        clauses, mistakes = [], []
        for i, text in enumerate(rules):
            try:
                terms = self._formulas.rule(text, f"rules[{i}]")
                clauses += [self._clause(text, part, f"rules[{i}]") for term in terms for part in _conjuncts(term)]
            except InputError as error:
                mistakes.append(str(error))
        refuse(mistakes)
        self._use(clauses)
        if candidates is None:
            self._find_anchor()
        else:
            unit = self.encode(x := candidates.x, "candidates")
            _, rows = np.unique(unit.view(f"V{unit.strides[0]}"), return_index=True)
            rows.sort()
            self._list(x, unit, rows[self._met(x[rows]).all(axis=1)], "meets the rules")

    def fixing(self, values: Mapping[str, object]) -> Self:
        """The designs of this region that have these values."""
        parts = {v.name: v for v in self.variables if getattr(whole_of(v), "length", 0)}
        parts |= {whole.name: whole for whole, _ in gathered(self.variables)}
        x = np.full(len(self), np.nan)
        for name, value in values.items():
            if name not in parts:
                raise InputError(f"fixed: {name!r} is no variable; {suggestion(str(name), parts)}")
            space = Space([attrs.evolve(parts[name], when=None)])
            space.encode(numbers := space.numbers([{name: value}], "fixed"), "fixed")
            x[[self._column[variable.name] for variable in space.variables]] = numbers[0]
        return self.pinned(x, needed=True)

    def pinned(self, x: Floats, *, needed: bool) -> Self:
        """The designs that have the numbers x (d,), where those are not NaN. Unless `needed`, one may be absent."""
        region, given = copy.copy(self), ~np.isnan(x)
        region._pins, region._needed = np.where(given, x, self._pins), self._needed | (given & needed)
        free = np.isnan(region._pins)
        plain = Space([attrs.evolve(whole, when=None) for whole, _ in gathered(self.variables)])
        region.fixed = locked(np.where(free, np.nan, plain.encode(np.where(free, self._resting, region._pins))[0]))
        if self.candidates is None:
            region._find_anchor()
        else:
            rows = np.flatnonzero(region._has_pins(self._listed))
            region._list(self._listed, self.candidates, rows, f"has {region._pins_shown()}")
        return region

    def allows(self, x: Floats) -> Bools:
        allowed = self.holds(x)
        allowed[allowed] = self.admits(x[allowed], self.encode(x[allowed]))
        return allowed

    def admits(self, x: Floats, unit: Floats) -> Bools:
        """(n,) which designs, given in both forms, meet the rules, are candidates and have the fixed values."""
        admitted: Bools = self._met(x).all(axis=1) & self._has_pins(x)
        return admitted if self.candidates is None else admitted & (self.positions(unit) >= 0)

    def broken(self, x: Floats) -> list[list[str]]:
        return [list(dict.fromkeys(c.text for c in itertools.compress(self._clauses, ~met))) for met in self._met(x)]

    def positions(self, unit: Floats) -> Ints:
        """(n,) the row of `candidates` that each design is but for rounding, or -1."""
        distances, rows = self._tree.query(unit, p=np.inf, distance_upper_bound=ROUNDING)
        return np.where(np.isfinite(distances), rows, -1)

    def moved(self, unit: Floats) -> tuple[Floats, Floats]:
        """Designs near `unit` (n, d) that meet the linear rules or are candidates: in the unit box, and as numbers."""
        if self.candidates is not None:
            rows = self._tree.query(unit, eps=0.5)[1]  # nearly the nearest, which is far quicker in many dimensions
            return self.candidates[rows], self._listed[rows]
        given = self.decode(unit)
        x = self._meeting(given)
        if (rows := np.flatnonzero((x != given).any(axis=1))).size:
            unit = unit.copy()
            unit[rows] = self.encode(x[rows])
        return unit, x

    def spread(self, unit: Floats, rng: np.random.Generator, *, centre: bool = False) -> Floats:
        unit = self.centre(unit)
        if self.candidates is not None:
            rows, count = self._tree.query(unit, eps=0.5)[1], len(self.candidates)
            again = np.setdiff1d(np.arange(len(rows)), np.unique(rows, return_index=True)[1])
            others = rng.choice(count, min(count, len(rows)), replace=False)
            others = others[~np.isin(others, rows)][: len(again)]
            rows[again[: len(others)]] = others
            return np.asarray(self.candidates[rows])
        given = self._with_pins(self.decode(unit))
        x, ruled = self._meeting(given), self._ruled
        # A design that needed no move is a fair draw already, and keeps what the sampler meant by it.
        waiting = (x != given).any(axis=1)
        for turn in range(_WALKS):
            for rows in self._in_parts(np.flatnonzero(waiting)):
                box = self._polytope.sparse(x[rows][:, ruled], given[rows][:, ruled], self._limits(x[rows]))
                moving = (rows > 0) | (turn > 0 or not centre)
                walked, met = self._polytope.near(self._polytope.walk(x[rows][:, ruled], box, rng, moving), box)
                x[np.ix_(rows[met], ruled)], waiting[rows[met]] = walked[met], False
        return self.encode(x)

    def _clause(self, text: str, term: Term, place: str) -> _Clause:
        clause = _Clause(text, term, [self._column[name] for name in dict.fromkeys(term.names())])
        if term.operation == "number" and not term.value:
            raise InputError(f"{place}: {brief(text)} never holds; correct or remove it")
        is_flag = term.operation == "name" and isinstance(self.variables[clause.columns[0]], Binary)
        if term.operation not in (*COMPARISONS, "or", "not", "if", "number") and not is_flag:
            raise InputError(f"{place}: {brief(text)} is no condition; compare it with something, as in ... <= 1")
        grouped = any(at.start <= i < at.stop for at in (*self.orders, *self.subsets) for i in clause.columns)
        labelled = any(self._formulas.is_labelled(self.variables[i].name) for i in clause.columns)
        if term.operation not in COMPARISONS or term.operation == "!=" or grouped or labelled:
            return clause
        counts = [part for part in _counts_in(term) if all(name.operation == "name" for name in part.parts)]
        if (factors := _with_counts_named(Term("sum", term.parts)).linear()) is None:
            return clause
        constant, sign = factors.pop("", 0.0), term.operation[0]
        if "\0" in factors:  # the count, alone on its side, with a limit from above
            if len(counts) != 1 or len(factors) > 1 or factors["\0"] * {"<": 1, ">": -1}.get(sign, factors["\0"]) <= 0:
                return clause
            limit = -constant / factors["\0"]
            most = math.ceil(limit) - 1 if len(term.operation) == 1 else math.floor(limit)
            return clause._replace(most=most) if len(clause.columns) == len(counts[0].parts) else clause
        row = np.zeros(len(self))
        row[[self._column[name] for name in factors]] = list(factors.values())
        if not row.any() or not np.abs(row).max() * np.abs([self.lower, self.upper]).max() < 1e150:
            return clause
        margin = 0.0
        if len(term.operation) == 1:  # on steps, the margin must not pass over one
            strides = np.abs(row) * self.span * np.where(self.levels > 1, 0.5 / (self.levels - 1).clip(1), 1.0)
            margin = min(_STRICTLY * float(np.abs(row) @ self.span), strides[strides > 0].min(initial=np.inf)) or EXACT
        low, high = -math.inf if sign == "<" else margin - constant, math.inf if sign == ">" else -margin - constant
        return clause._replace(factors=row, low=low, high=high)

    def _use(self, clauses: Sequence[_Clause]) -> None:
        self._clauses = clauses
        linear = [clause for clause in clauses if clause.factors is not None]
        factors = np.array([clause.factors for clause in linear]).reshape(-1, len(self))
        low, high = locked(np.array([(clause.low, clause.high) for clause in linear]).reshape(-1, 2)).T
        self.linear = locked(factors), low, high
        self._ruled = ruled = np.array(sorted({i for c in clauses if c.is_built for i in c.columns}), dtype=np.intp)
        counts = [(np.isin(ruled, clause.columns), clause.most) for clause in clauses if clause.most is not None]
        ends = np.array([self.lower, self.upper])[:, ruled]
        self._polytope = Polytope([self.variables[i] for i in ruled], ends, factors[:, ruled], counts)

    def _met(self, x: Floats) -> Bools:
        """(n, clauses). What is met by construction is only checked for typed designs, which may be rounded."""
        met = np.ones((len(x), len(self._clauses)), dtype=np.bool_)
        values, present = self._formulas.values(x) if self._clauses else {}, self.exists(x)
        for i, clause in enumerate(self._clauses):
            is_rough = clause.factors is not None and not self.levels[clause.columns].all()
            met[:, i] = clause.term.of(values, ROUNDING if is_rough else EXACT) != 0
            met[:, i] |= ~present[:, clause.columns].any(axis=1)
        return met

    def _has_pins(self, x: Floats) -> Bools:
        if not (pinned := np.flatnonzero(~np.isnan(self._pins))).size:
            return np.ones(len(x), dtype=np.bool_)
        same = np.abs(x[:, pinned] - self._pins[pinned]) <= EXACT * np.abs(self._pins[pinned])
        return np.asarray(np.where(self.exists(x)[:, pinned], same, ~self._needed[pinned]).all(axis=1))

    def _with_pins(self, x: Floats) -> Floats:
        return self._at_rest(np.where(np.isnan(self._pins), x, self._pins))

    def _limits(self, x: Floats) -> Limits:
        """A variable that is absent counts as 0. One that decides which are absent keeps its value."""
        ruled, present, (factors, low, high) = self._ruled, self.exists(x), self.linear
        applies = present @ (factors != 0).T
        held = np.isin(ruled, self._conditions.parents) | ~np.isnan(self._pins[ruled]) | ~present[:, ruled]
        box = Limits(
            self.lower[ruled], self.upper[ruled], np.where(applies, low, -np.inf), np.where(applies, high, np.inf)
        )
        return box.pinned(held, (x * present)[:, ruled])

    def _in_parts(self, rows: Ints) -> list[Ints]:
        size = max(1, _VALUES_AT_ONCE // max(1, len(self._ruled) * (len(self._ruled) + len(self.linear[0]))))
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def _solved(self, x: Floats, enough: int) -> tuple[Floats, Bools]:
        """Moves the rows of x (n, d) to meet the linear rules where it can, and says which do."""
        x, ruled, polytope = self._with_pins(x), self._ruled, self._polytope
        box = self._limits(x)
        met = polytope.meets((x * self.exists(x))[:, ruled], box, closely=True)
        for rows in self._in_parts(np.flatnonzero(~met)):
            near, met[rows] = polytope.near(x[rows][:, ruled], box.take(rows))
            x[np.ix_(rows[met[rows]], ruled)] = near[met[rows]]
        hopeless: set[bytes] = set()
        for row in np.flatnonzero(~met):
            if met.sum() >= enough or len(hopeless) >= _SOLVED:
                break
            if (key := np.hstack(one := box.take(np.array([row]))).tobytes()) not in hopeless:
                if (nearest := polytope.nearest(x[row, ruled][None], one)) is None:
                    hopeless.add(key)
                else:
                    x[row, ruled], met[row] = nearest[0], True
        return self._at_rest(x), met

    def _meeting(self, x: Floats) -> Floats:
        if not len(self._ruled):
            return self._with_pins(x)
        x, met = self._solved(x, _SOLVED)
        if not met.all():
            columns = np.union1d(self._ruled, self._conditions.parents)
            models = np.vstack([x[met][: 8 * _SOLVED], self._anchor])[:, columns]
            for row in np.flatnonzero(~met):
                distances = np.abs(models - x[row, columns]) / np.where(self.span > 0, self.span, 1.0)[columns]
                x[row, columns] = models[distances.sum(axis=1).argmin()]
        return self._with_pins(x)

    def _first(self) -> Floats | None:
        """One design (1, d) that meets the linear rules. Only conditions make it matter where the search starts."""
        count = _TRIALS if self._conditions else 1
        x = self._with_pins(self.decode(np.random.default_rng(0).random((count, len(self)))))
        x, met = self._solved(x[self._has_pins(x)], 1) if len(self._ruled) else (x, self._has_pins(x))
        return x[met][:1] if met.any() else None

    def _find_anchor(self) -> None:
        if (anchor := self._first()) is not None:
            self._anchor, broken = anchor, itertools.compress(self._clauses, ~self._met(anchor)[0])
            if not (texts := [clause.text for clause in broken if self._needed[clause.columns].all()][:1]):
                return  # else the fixed values alone break a rule
        else:  # a deletion filter (Chinneck and Dravnieks 1991): a rule that the conflict does not need is dropped
            texts, trial = list(dict.fromkeys(c.text for c in self._clauses if c.is_built)), copy.copy(self)
            for text in list(texts):
                trial._use([clause for clause in self._clauses if clause.text in texts and clause.text != text])
                if trial._first() is None:
                    texts.remove(text)
        pins = f" with {self._pins_shown()}" if not np.isnan(self._pins).all() else ""
        if not texts:
            raise InputError(f"fixed: by their `when`, there is no design{pins}; fix fewer variables")
        together = " together" if len(texts) > 1 else ""
        raise InputError(
            f"rules: no design{pins} can meet {' and '.join(map(brief, texts))}{together}, within the bounds and steps "
            f"of the variables; change {'the fixed values' if pins else 'a rule, a bound or a step'}"
        )

    def _pins_shown(self) -> str:
        x = np.where(np.isnan(self._pins), self._resting, self._pins)
        cells = zip(self.variables, self._values.cells(x, None)[0], np.isnan(self._pins), strict=True)
        return ", ".join(f"{variable.name} = {brief(cell)}" for variable, cell, free in cells if not free)

    def _list(self, x: Floats, unit: Floats, rows: Ints, what: str) -> None:
        if not len(rows):
            raise InputError(f"candidates: none of the {len(x):,} rows {what}; add some that do, or ask for less")
        whole = len(rows) == len(x)
        self._listed, self.candidates = self._at_rest(x if whole else x[rows]), locked(unit if whole else unit[rows])
        self.__dict__.pop("_tree", None)

    @functools.cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(np.asarray(self.candidates), leafsize=32, balanced_tree=False)


def _conjuncts(term: Term) -> list[Term]:
    return [inner for part in term.parts for inner in _conjuncts(part)] if term.operation == "and" else [term]


def _counts_in(term: Term) -> list[Term]:
    return [term] if term.operation == "nonzero" else [count for part in term.parts for count in _counts_in(part)]


def _with_counts_named(term: Term) -> Term:
    """`term` with each `nonzero` as a name that no variable can have."""
    if term.operation == "nonzero":
        return Term("name", value="\0")
    return term._replace(parts=tuple(map(_with_counts_named, term.parts)))
