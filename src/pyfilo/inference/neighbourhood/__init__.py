"""The neighbourhood algorithm: a search over a few parameters, on the data sets of an inversion."""

__all__: list[str] = []
