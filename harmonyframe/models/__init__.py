"""Surrogate models, output transforms, acquisition functions and their optimiser."""

__all__: list[str] = []
