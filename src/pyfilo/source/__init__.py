"""Earthquake sources: moment tensors, mechanisms and time functions."""

__all__: list[str] = []
