"""Readers and writers of tables, grids and model files."""

__all__: list[str] = []
