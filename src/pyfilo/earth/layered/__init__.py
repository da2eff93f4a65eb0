"""Flat-layered models, batches of them, and empirical relations."""

__all__: list[str] = []
