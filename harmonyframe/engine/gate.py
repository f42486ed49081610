"""What a design passes before it is handed out: the rules, the problem's repair and admission, the ban on repeats."""

import hashlib
from collections import Counter
from collections.abc import Mapping

import attrs
import numpy as np

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.errors import InputError, brief
from harmonyframe.engine.batch import Designs
from harmonyframe.engine.search_state import SearchState, no_evidence
from harmonyframe.interfaces.problem import Problem
from harmonyframe.space.columns import gathered
from harmonyframe.space.encoding import Space
from harmonyframe.space.region import Region

DIGEST_BYTES = 16
MOST_DRAWS = 200_000
"""How many uniform designs are tried in search of some that pass."""

_MOST_RULED_DRAWS = 10_000
"""The same within linear rules, where each draw is a random walk and costs a hundred times as much."""

USED_UP = "used up"
"""The subject of the warning after which repeats are no longer avoided."""

_DECIMALS = 10
_VALUES_AT_ONCE = 2**18


@attrs.frozen
class Gate:
    """The rules of one search.

    Attributes:
        problem: Repairs and admits.
        space: Its variables, with their rules and candidates, and the values that are fixed.
        skip_repeats: Whether the user has ruled out all repeats.
        window: Among how many of the latest designs a repeat is avoided, unless the gate is `strict`.
        repeats: Whether every repeat passes all the same.
    """

    problem: Problem
    space: Space
    skip_repeats: bool
    window: int
    repeats: bool = False
    strict: bool = attrs.field(init=False)
    """Whether no design is repeated. Candidates are not, unless the problem is noisy."""

    @strict.default
    def _once_each(self) -> bool:
        return self.skip_repeats or (self.space.candidates is not None and not self.problem.define().noisy)

    def fixing(self, values: Mapping[str, object]) -> "Gate":
        """The gate for designs that have these values of some variables. Its `space` is the one to show strategies."""
        region = self.space if isinstance(self.space, Region) else Region(self.space.variables)
        return attrs.evolve(self, space=region.fixing(values)) if values else self

    def sharing(self, x: Floats) -> "Gate":
        """The gate for designs that share the variables in `per_batch` with the design x (d,)."""
        names, shared = self.problem.define().per_batch, np.full(len(x), np.nan)
        for whole, at in gathered(self.space.variables):
            if whole.name in names:
                shared[at] = x[at]
        return (
            attrs.evolve(self, space=self.space.pinned(shared, needed=False))
            if isinstance(self.space, Region)
            else self
        )

    def given(self, x: Floats, place: str) -> Designs:
        """Designs from outside. They keep their last digits, which the unit box could miss."""
        unit = self.space.encode(x, place)
        x, decoded = x.clip(self.space.lower, self.space.upper), self.space.decode(unit)
        return Designs(unit, np.where(np.abs(x - decoded) <= 1e-12 * self.space.span, x, decoded), exact=True)

    def made(self, unit: Floats) -> Designs:
        """Designs that strategies made, moved to meet the linear rules or to a candidate, and then repaired."""
        if isinstance(self.space, Region) and len(unit):
            return self.repaired(Designs(*self.space.moved(unit), exact=True))
        return self.repaired(Designs(unit, self.space.decode(unit)))

    def repaired(self, designs: Designs) -> Designs:
        """`designs` after the problem's repair."""
        if not len(designs.x) or type(self.problem).repaired is Problem.repaired:
            return designs
        offered = designs.x.copy()
        x = self.problem.repaired(offered)
        self._check(x, offered.shape, "fiu", "repaired")
        return designs if np.array_equal(x, designs.x) else self.given(x.astype(np.float64), "after the repair")

    def admitted(self, designs: Designs) -> Bools:
        """(n,) which of `designs` meet the rules, and the problem admits. Its `admit` sees only the former."""
        if not isinstance(self.space, Region):
            return self._admitted(designs)
        passes = self.space.admits(designs.x, designs.unit)
        passes[passes] = self._admitted(designs.take(passes))
        return passes

    def _admitted(self, designs: Designs) -> Bools:
        has_rule = len(designs.x) and type(self.problem).admitted is not Problem.admitted
        if not has_rule or (answer := self.problem.admitted(designs.x.copy())) is None:
            return np.ones(len(designs.x), dtype=np.bool_)
        self._check(answer, (len(designs.x),), "b", "admitted")
        return answer.copy()

    def digests(self, designs: Designs) -> list[bytes]:
        """What tells each design from all others."""
        unit, space = designs.unit, self.space
        if isinstance(space, Region) and space.candidates is not None:  # a candidate may come back with fewer digits
            unit = np.where((rows := space.positions(unit))[:, None] < 0, unit, space.candidates[rows])
        if len(space.linear[0]):  # two moves onto the same corner can end a last digit apart
            unit = unit.round(_DECIMALS)
        x = (space.decode(unit) if designs.exact else designs.x) + 0.0
        return [hashlib.blake2b(row.tobytes(), digest_size=DIGEST_BYTES).digest() for row in x]

    def is_open(self, at: SearchState) -> bool:
        """Whether every design passes."""
        has_rule = isinstance(self.space, Region) or type(self.problem).admitted is not Problem.admitted
        return not (has_rule or at.known or self.avoids_repeats(at))

    def avoids_repeats(self, at: SearchState) -> bool:
        """Whether `at.seen` is kept."""
        return self.strict or (self.window > 0 and USED_UP not in at.warned)

    def vet(self, at: SearchState, unit: Floats) -> tuple[Floats, Bools]:
        """`Context.vet`. It changes nothing."""
        designs = self.made(self.space.centre(np.clip(unit, 0.0, 1.0)))
        passes = self.admitted(designs)
        if at.seen or at.known:
            wanted, keys = set(at.repeats), self.digests(designs)
            passes &= np.array([key in wanted or not (key in at.seen or key in at.known) for key in keys], np.bool_)
        return designs.unit, passes

    def allow_repeats(self, at: SearchState, unit: Floats) -> None:
        """`Context.repeat`."""
        if not self.strict or (at.noisy and not self.skip_repeats):
            at.repeats = (*at.repeats, *self.digests(self.made(self.space.centre(np.clip(unit, 0.0, 1.0)))))

    def unseen(self, at: SearchState, designs: Designs, admitted: Bools, most: int) -> Ints:
        """The first `most` admitted rows that are no repeats. From now on they count as seen."""
        rows = admitted.nonzero()[0]
        if not (remembers := self.avoids_repeats(at)) and not at.known:
            return rows[:most]
        fresh: list[int] = []
        wanted, at.repeats = Counter(at.repeats), ()
        for row, key in zip(rows.tolist(), self.digests(designs.take(rows)), strict=True):
            if (self.repeats or wanted.get(key) or (key not in at.seen and key not in at.known)) and len(fresh) < most:
                fresh.append(row)
                if key in wanted:
                    wanted[key] = max(0, wanted[key] - 1)
                if remembers:
                    at.seen[key] = None
        if not self.strict and len(at.seen) > 2 * self.window:
            at.seen = dict.fromkeys(list(at.seen)[-self.window :])
        return np.array(fresh, dtype=np.intp)

    def draw(self, at: SearchState, count: int, rng: np.random.Generator) -> tuple[Designs, int]:
        """Up to `count` uniform designs that pass, and how many of all that were tried the problem admitted."""
        found, tried, admitted = self.made(np.empty((0, len(self.space)))), 0, 0
        if (listed := self.space.candidates) is not None:
            order = rng.permutation(len(listed))
            while len(found.x) < count and tried < len(order):
                designs = self.made(listed[order[tried : 2 * tried + count]])
                passes = self.admitted(designs)
                found = found.join(designs.take(self.unseen(at, designs, passes, count - len(found.x))))
                tried, admitted = tried + len(passes), admitted + int(passes.sum())
            return found, admitted
        while len(found.x) < count and tried < self._most_draws and self.may_have_more(at, admitted, count):
            rows = max(count, min(tried, _VALUES_AT_ONCE // len(self.space)))
            designs = self.made(self.space.spread(rng.random((rows, len(self.space))), rng))
            passes = self.admitted(designs)
            found = found.join(designs.take(self.unseen(at, designs, passes, count - len(found.x))))
            tried, admitted = tried + rows, admitted + int(passes.sum())
        return found, admitted

    def may_have_more(self, at: SearchState, admitted: int, count: int) -> bool:
        """Whether `draw` saw too few `admitted` designs to tell that no new one is left."""
        # After 20 draws for each design seen, a last one that is left is missed with a chance of exp(-20).
        enough = min(self._most_draws, 20 * (len(at.seen) + len(at.known) + count))
        return self.space.candidates is None and admitted < enough

    @property
    def _most_draws(self) -> int:
        return _MOST_RULED_DRAWS if len(self.space.linear[0]) else MOST_DRAWS

    def refuser(self, designs: Designs) -> str:
        """What refuses the first of `designs`, for a message."""
        if broken := self.space.broken(designs.x[:1])[0]:
            return f"the rule {brief(broken[0])}"
        return "`admit`" if self.space.allows(designs.x[:1])[0] else "the list of candidates"

    def refusal(self, rng: np.random.Generator) -> InputError:
        """The error when `draw` finds no design at all."""
        designs = self.made(self.space.spread(rng.random((100, len(self.space))), rng))
        if all(broken := self.space.broken(designs.x)):
            counts = Counter(rule for rules in broken for rule in rules)
            named = [rule for rule, count in counts.items() if count == len(broken)] or list(counts)
            return InputError(
                f"rules: none of {self._most_draws:,} random designs met {' and '.join(map(brief, named))}. Only "
                "linear rules are met by construction, as a == 2 * b is and a / b == 2 is not; rewrite it, narrow the "
                "bounds, or make it a constraint"
            )
        tried = f"{self._most_draws:,} random designs" if self.space.candidates is None else "the candidates"
        return InputError(
            f"admit: the rule refused all of {tried}. Check that it returns true for a good design; if those are "
            "rare, list them as `candidates`, state `rules`, narrow the bounds, give one as `initial`, or use `repair`"
        )

    def check_rules(self) -> None:
        """Raise `refusal` if a search would find no design to start from."""
        at, rng = SearchState(generator={}, recent=no_evidence(self.problem.define())), np.random.default_rng(0)
        if not len(self.draw(at, 1, rng)[0].x):
            raise self.refusal(rng)

    def _check(self, answer: object, shape: tuple[int, ...], kinds: str, method: str) -> None:
        if not isinstance(answer, np.ndarray) or answer.shape != shape or answer.dtype.kind not in kinds:
            raise InputError(
                f"{type(self.problem).__name__}.{method} returned {brief(answer)}; it must return an array of "
                f"{'booleans' if kinds == 'b' else 'numbers'} with shape {shape}"
            )
