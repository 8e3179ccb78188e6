"""Solvers and policies for departure scheduling."""

__all__: list[str] = []
