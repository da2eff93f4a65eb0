"""Random media that never repeat, and are computed only where they are asked for.

White noise on a lattice, smoothed by exp(-2r²/l²), has the autocorrelation exp(-r²/l²). A von Kármán medium is a sum
of such fields, an octave apart, since 2^(1-H) r^H K_H(r) / Γ(H) = ∫ exp(-r²/4s) s^H exp(-s) d(ln s) / Γ(H).
The noise is a hash of each node's indices, so nothing is stored.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pyfilo._types import Floats

CLIP = 3.0  # times the rms
_SPACING = 0.7  # of a lattice, over l: four nodes then span the kernel, and the covariance is stationary to 1 %
_TAPS = np.arange(-1, 3)
_ROWS = 256  # points at a time, which bounds the memory
_BITS = 12  # of a hash, which pick a normal deviate

_Keys = NDArray[np.uint64]
_Indices = NDArray[np.int64]


@dataclass(frozen=True)
class RandomMedium:
    """Relative perturbations. `lengths` are along x, y and z, in km; a `hurst` of None is the Gaussian spectrum.

    `rms` is that of the whole spectrum. Wavelengths under `shortest` (km, along the shortest of `lengths`) fade out,
    and their variance is not given to the rest.
    """

    rms: float
    lengths: tuple[float, float, float]
    hurst: float | None
    shortest: float
    seed: tuple[int, ...]

    def octaves(self) -> list[tuple[float, float]]:
        """Return each Gaussian field's l, in correlation lengths, and its share of the variance."""
        if self.hurst is None:
            return [(1.0, 1.0)]
        finest = max(0, math.ceil(math.log2(4 * min(self.lengths) / self.shortest)))
        scales = [2.0**-power for power in range(-2, finest + 1)]
        factor = math.log(4) / math.gamma(self.hurst)  # the trapezoid rule in ln s, where s = l²/4
        return [(scale, factor * (scale / 2) ** (2 * self.hurst) * math.exp(-(scale**2) / 4)) for scale in scales]

    def at(self, x: Floats, y: Floats, row: _Indices, z: Floats) -> Floats:
        """Return the field at (x[row], y[row], z). `row` must not fall."""
        total = np.zeros(z.size)
        starts = np.searchsorted(row, np.arange(0, x.size + _ROWS, _ROWS))
        for octave, (scale, share) in enumerate(self.octaves()):
            random_bits = np.random.SeedSequence([*self.seed, octave]).generate_state(5, np.uint64).astype(np.uint64)
            shift = random_bits[2:] / 2.0**64  # so that the lattices share no node
            u, v, w = (
                position / (_SPACING * scale * size) for position, size in zip((x, y, z), self.lengths, strict=True)
            )
            u, v, w = u + shift[0], v + shift[1], w + shift[2]
            for part in map(slice, starts[:-1], starts[1:]):
                if part.stop > part.start:
                    rows = slice(row[part.start], row[part.stop - 1] + 1)
                    field = _smoothed_noise(u[rows], v[rows], row[part] - rows.start, w[part], random_bits[:2])
                    total[part] += math.sqrt(share) * field
        return self.rms * np.clip(total, -CLIP, CLIP)


def _smoothed_noise(u: Floats, v: Floats, row: _Indices, w: Floats, keys: _Keys) -> Floats:
    """Return noise of unit variance at lattice coordinates. It is smoothed sideways for each column, and then down."""
    from scipy.sparse import csr_array

    (i, north), (j, east), (k, down) = _gaussian_weights(u), _gaussian_weights(v), _gaussian_weights(w)
    nodes = _hash(_hash(_key(i[:, None] + _TAPS) + keys[0])[:, :, None] + _key(j[:, None] + _TAPS)[:, None, :])
    lines, line = np.unique(nodes.ravel(), return_inverse=True)
    levels = np.unique(np.unique(k)[:, None] + _TAPS)
    noise = _normal_deviates()[_hash(lines[:, None] + _hash(_key(levels) + keys[1])) >> np.uint64(64 - _BITS)]
    weights = (north.T[:, :, None] * east.T[:, None, :]).ravel()
    across = (csr_array((weights, line, np.arange(0, line.size + 1, _TAPS.size**2))) @ noise).ravel()
    place = row * levels.size + np.searchsorted(levels, k)
    return np.sum([weight * across[place + tap] for tap, weight in zip(_TAPS, down, strict=True)], axis=0)


def _gaussian_weights(at: Floats) -> tuple[_Indices, Floats]:
    """Return the node before each point, and the weights (tap, point), whose squares add up to 1."""
    node = np.floor(at)
    a, b, c, d = weights = np.exp(-2 * _SPACING**2 * (at - node - _TAPS[:, None]) ** 2)
    return node.astype(np.int64), weights / np.sqrt(a * a + b * b + c * c + d * d)


def _key(index: _Indices) -> _Keys:
    return index.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)


def _hash(keys: _Keys) -> _Keys:
    """Scramble the bits in place, by the output function of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> np.uint64(shift)
        keys *= np.uint64(factor)
    keys ^= keys >> np.uint64(31)
    return keys


@cache
def _normal_deviates() -> Floats:
    from scipy.special import ndtri

    return ndtri((np.arange(2**_BITS) + 0.5) / 2**_BITS)
