"""The transdimensional sampler: ladders of tempered chains, their tuning and diagnostics."""

__all__: list[str] = []
