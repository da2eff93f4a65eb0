"""The tables of a config that plugins define, and what those tables build."""

__all__: list[str] = []
