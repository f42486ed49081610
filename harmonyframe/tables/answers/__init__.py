"""The one way in for what an evaluation gave, whether it comes from a function, `tell`, a program or a file."""

from harmonyframe.tables.answers.awaiting import awaited
from harmonyframe.tables.answers.reading import TellReader, read_answer, read_answers, read_derived
from harmonyframe.tables.answers.warner import Warner

__all__ = ["TellReader", "Warner", "awaited", "read_answer", "read_answers", "read_derived"]
