"""Multichannel deconvolution (Akuhara et al. 2019): pulse trains with converted * g_direct = direct * g_converted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyfilo.plugin_api import Floats, Tempering, load_kernels, random_stream

_kernel = load_kernels("pyfilo_rf._pulses").pulses
_BLOCK = 32  # samples, as in the kernel, which reads whole blocks
_SWEEP = 400  # steps of each chain between swaps


@dataclass(frozen=True)
class PulsePrior:
    """Lags are in samples after the direct wave, both ends included."""

    direct_lags: tuple[int, int]
    converted_lags: tuple[int, int]
    most_pulses: int
    amplitude: float


@dataclass(frozen=True)
class PulseTrains:
    """Posterior means at the lags of the prior, with the direct wave's own pulse left out."""

    direct: Floats
    converted: Floats
    pulses: float
    misfit: float
    """The share of the converted component's power that is left."""


@dataclass(frozen=True)
class DelayedRecords:
    """What a unit pulse at each place adds to the residual: `samples` values of `bank`, from its start."""

    samples: int
    bank: NDArray[np.float32]
    starts: NDArray[np.int32]

    @property
    def powers(self) -> Floats:
        running = np.cumsum(np.append(0, self.bank.astype(float) ** 2))
        return np.maximum(running[self.starts + self.samples] - running[self.starts], 1e-12)


def delayed_records(direct: Floats, converted: Floats, fitted: range, prior: PulsePrior) -> DelayedRecords:
    """Return every delayed record that a pulse can bring in, at the `fitted` samples. The direct wave's is last.

    The equation is exact sample by sample, so it is summed over the window alone and not over a full convolution,
    whose tail would pair one record with the other's missing continuation.
    """
    pad, stride = max(map(abs, (*prior.direct_lags, *prior.converted_lags))), fitted.step
    pair = np.array([converted, -direct]) / np.linalg.norm(converted[fitted])
    pair = np.pad(pair, ((0, 0), (pad, pad + -(pair.shape[1] + 2 * pad) % stride)))
    phases = pair.reshape(2, -1, stride).transpose(0, 2, 1)  # samples one stride apart become neighbours
    starts = []
    for record, (low, high) in ((0, prior.direct_lags), (1, prior.converted_lags), (0, (0, 0))):
        first = fitted.start + pad - np.arange(low, high + 1)
        starts.append(np.ravel_multi_index((record, first % stride, first // stride), phases.shape))
    return DelayedRecords(
        len(fitted), np.pad(phases.ravel(), (0, _BLOCK)).astype(np.float32), np.concatenate(starts).astype(np.int32)
    )


def sample_pulses(
    records: DelayedRecords,
    prior: PulsePrior,
    freedom: float,
    *,
    steps: int,
    chains: int,
    max_temperature: float,
    seed: tuple[int, ...],
) -> PulseTrains:
    """Run one ladder for `steps` steps of each chain, and average the cold chain's second half."""
    rng, tempering = random_stream(*seed), Tempering(chains, max_temperature)
    counts, beta, misfits = np.ones(chains, np.int32), np.empty(chains), np.zeros(chains)
    width, amplitudes = records.starts.size, np.ones((chains, prior.most_pulses + 1))
    places = np.full(amplitudes.shape, width, np.int32)
    uniforms, normals = np.empty((chains, _SWEEP, 2)), np.empty((chains, _SWEEP))
    residuals = np.empty((chains, -(-records.samples // _BLOCK), _BLOCK), np.float32)
    fixed = (records.samples, records.bank, records.starts, records.powers, freedom, prior.amplitude)
    changing = [array.T for array in (beta, uniforms, normals, counts, places, amplitudes, residuals, misfits)]
    sweeps, total, kept = max(steps // _SWEEP, 2), np.zeros(width + 1), []
    for sweep in range(sweeps):
        # Cooling over the first quarter lets the strongest pulses settle before the weak ones crowd in.
        beta[tempering.order] = tempering.beta * max_temperature ** min(4 * sweep / sweeps - 1, 0)
        rng.random(out=uniforms)
        rng.standard_normal(out=normals)
        if sweep % 20 == 0:
            misfits[:] = 0  # afresh now and then, so that rounding does not build up
        _kernel.advance(*fixed, *changing)
        tempering.swap(-freedom / 2 * np.log(misfits), rng)
        cold = tempering.order[0]
        if 2 * sweep >= sweeps:
            total += np.bincount(places[cold, : counts[cold]], amplitudes[cold, : counts[cold]], total.size)
            kept.append((counts[cold] - 1, misfits[cold]))
        elif sweep > sweeps // 4 and sweep % max(sweeps // 12, 20) == 0:
            tempering.adapt()
    direct, converted = np.split(total[1:-1] / len(kept), [prior.direct_lags[1] - prior.direct_lags[0] + 1])
    return PulseTrains(direct, converted, *np.mean(kept, axis=0))
