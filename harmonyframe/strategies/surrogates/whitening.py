"""Moved to `harmonyframe.models`."""

from harmonyframe.models.whitening import whitener

__all__ = ["whitener"]
