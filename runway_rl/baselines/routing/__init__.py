"""Baselines for routing."""

__all__: list[str] = []
