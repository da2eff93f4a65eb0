"""An inverse problem: its unknowns, priors, data and noise."""

__all__: list[str] = []
