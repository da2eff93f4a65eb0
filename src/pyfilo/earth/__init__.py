"""Earth models: layered, three-dimensional, and accretionary prisms."""

__all__: list[str] = []
