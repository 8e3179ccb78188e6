"""Baselines and solvers for exit design."""

__all__: list[str] = []
