"""The posterior: its samples, statistics and verdict."""

__all__: list[str] = []
