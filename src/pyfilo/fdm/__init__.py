"""The 3-D finite-difference solver: its models, grid, sources, receivers and time loop."""

__all__: list[str] = []
