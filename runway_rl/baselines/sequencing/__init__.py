"""Planners for sequencing."""

__all__: list[str] = []
