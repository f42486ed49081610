"""What the strategies in a composition have in common."""

from harmonyframe.core.context import Context
from harmonyframe.core.harmonies import Outcome
from harmonyframe.core.needs import Needs
from harmonyframe.core.settings import Strategy


class Component(Strategy):
    """A strategy that an `Algorithm` holds, or a baseline."""

    __slots__ = ()

    def needs(self) -> Needs:
        """What this strategy asks of a problem. By default, nothing. Nested strategies are asked too."""
        return Needs()


class Learner(Component):
    """A strategy that has a hand in making new harmonies, and so hears what became of them."""

    __slots__ = ()

    def learn(self, outcome: Outcome, context: Context) -> None:
        """Hear how one batch fared. By default, nothing happens.

        It is called once for each batch, and `context.state` holds what the strategy put there while it made that
        batch, even if it has made others since.
        """
