"""Independent, reproducible streams of random numbers."""

import numpy as np


def random_stream(seed: int, *keys: int) -> np.random.Generator:
    """Return the generator that belongs to a seed and some keys, independent of every other.

    Parameters
    ----------
    seed : int
        The job's seed.
    *keys : int
        Whole numbers that name the stream, such as the index of a ladder and of a block of iterations.

    Examples
    --------
    >>> random_stream(1, 4).random() == random_stream(1, 4).random() != random_stream(1, 5).random()
    True
    """
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=keys)))
