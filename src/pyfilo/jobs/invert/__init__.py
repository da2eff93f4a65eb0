"""The joint inversion, of one station or a network."""

__all__: list[str] = []
