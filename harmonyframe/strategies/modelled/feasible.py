"""Moved to `harmonyframe.models`."""

from harmonyframe.models import likeliest_feasible

__all__ = ["likeliest_feasible"]
