"""The framework's tempering, for a plugin's own sampler."""

import numpy as np

from pyfilo._kernels import fortran
from pyfilo._types import Floats, Integers
from pyfilo.inference.sampler._tuning import equalised_beta


class Tempering:
    """A ladder of inverse temperatures `beta`, coldest first, with even-odd swaps.

    ``order[rung]`` is the chain that is now on that rung, so chains' states never move.
    """

    def __init__(self, chains: int, max_temperature: float) -> None:
        self.beta: Floats = np.geomspace(1, 1 / max_temperature, chains) if chains > 1 else np.ones(1)
        self.order: Integers = np.arange(chains, dtype=np.int32)
        self._swaps = np.zeros((chains, 2))
        self._odd = False

    def swap(self, log_likelihood: Floats, rng: np.random.Generator) -> None:
        """Offer neighbours a swap, given each chain's untempered log-likelihood."""
        arguments = (self.beta, log_likelihood[self.order], rng.random(self.beta.size), self.order, self._swaps.T)
        fortran.sampler.swap_neighbours(self._odd, *arguments)
        self._odd = not self._odd

    def adapt(self) -> None:
        """Respace the rungs so that all swaps since the last call would be refused alike. Call it in burn-in only."""
        self.beta = equalised_beta(self.beta, self._swaps)
        self._swaps[:] = 0
