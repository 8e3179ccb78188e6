"""Baselines for runway configuration."""

__all__: list[str] = []
