"""Configs: the loader, the installed plugins, and the kinds of table that they offer."""

__all__: list[str] = []
