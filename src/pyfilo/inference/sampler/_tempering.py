"""The spacing of a ladder's temperatures, and parallel tempering for a plugin's own sampler."""

import numpy as np

from pyfilo._kernels import fortran
from pyfilo._types import Floats, Integers


class Tempering:
    """A ladder of temperatures with even-odd swaps (Syed et al. 2022), for chains that the caller keeps.

    Parameters
    ----------
    chains : int
    max_temperature : float
        Of the hottest rung. The temperatures start evenly spaced in their logarithm, from 1.

    Attributes
    ----------
    beta : numpy.ndarray
        Each rung's inverse temperature, coldest first.
    order : numpy.ndarray
        ``order[rung]`` is the chain that is now on that rung, so chains' states never move.
    """

    def __init__(self, chains: int, max_temperature: float) -> None:
        self.beta: Floats = np.geomspace(1, 1 / max_temperature, chains) if chains > 1 else np.ones(1)
        self.order: Integers = np.arange(chains, dtype=np.int32)
        self._swap_counts = np.zeros((chains, 2))
        self._odd = False

    def swap(self, log_likelihood: Floats, rng: np.random.Generator) -> None:
        """Propose swaps between neighbouring rungs, given each chain's untempered log-likelihood."""
        by_rung, uniforms = log_likelihood[self.order], rng.random(self.beta.size)
        fortran.sampler.swap_neighbours(self._odd, self.beta, by_rung, uniforms, self.order, self._swap_counts.T)
        self._odd = not self._odd

    def adapt(self) -> None:
        """Respace the rungs to equalise the rejection rates of swaps since the last call. Call it in burn-in only."""
        self.beta = equalised_beta(self.beta, self._swap_counts)
        self._swap_counts[:] = 0


def equalised_beta(beta: Floats, swap_counts: Floats) -> Floats:
    """Respace the hot rungs so that swaps are rejected equally often between all neighbours (Syed et al. 2022).

    `swap_counts` is (lower rung, attempts or rejections).
    """
    last_cold = np.count_nonzero(beta >= 1) - 1
    attempts, rejections = swap_counts[last_cold:-1].T
    barrier = np.concatenate([[0], np.cumsum(rejections / np.maximum(attempts, 1) + 1e-3)])
    log_beta = np.interp(np.linspace(0, barrier[-1], barrier.size), barrier, np.log(beta[last_cold:]))
    return np.concatenate([beta[:last_cold], np.exp(log_beta)])
