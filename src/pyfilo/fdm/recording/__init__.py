"""Sources and receivers: where they are, and how they are tied to the grid."""

__all__: list[str] = []
