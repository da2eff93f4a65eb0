"""From data to Earth structure: the problem, the sampler, the posterior and the neighbourhood search."""

__all__: list[str] = []
