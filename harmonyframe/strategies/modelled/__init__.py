"""Moved to `harmonyframe.models`."""
