"""The layers of an accretionary prism."""

__all__: list[str] = []
