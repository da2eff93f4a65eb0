"""The synthetics of a layered model."""

__all__: list[str] = []
