"""Baselines for landing."""

__all__: list[str] = []
