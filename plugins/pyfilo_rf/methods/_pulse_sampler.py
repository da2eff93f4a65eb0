"""The reversible-jump sampler of multichannel deconvolution, which drives ``fortran/pulses.f90``.

The residual of converted * g_direct = direct * g_converted is linear in the pulses. Each lag of either pulse train is
a column of that linear system, and holds a delayed record.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyfilo.plugin_api import Floats, Tempering, load_kernels, random_stream

_kernel = load_kernels("pyfilo_rf._pulses").pulses
_BLOCK = 32  # samples, as in the kernel, which reads whole blocks
_SWEEP = 400  # steps of each chain between swaps


@dataclass(frozen=True)
class PulsePrior:
    """The bounds on the pulses. Lags are in samples after the direct wave, with both ends included."""

    direct_lags: tuple[int, int]
    converted_lags: tuple[int, int]
    max_pulses: int
    max_amplitude: float


@dataclass(frozen=True)
class PulseSchedule:
    """The length of a run, and its temperature ladder."""

    steps: int
    chains: int
    max_temperature: float


@dataclass(frozen=True)
class PulseTrains:
    """Posterior means. The trains are at the lags of the prior, without the direct wave's own pulse."""

    direct: Floats
    converted: Floats
    pulses: float
    misfit: float
    """The share of the converted component's power that is not explained."""


@dataclass(frozen=True)
class DelayedRecords:
    """The columns of the linear system. Column i is the `samples` values of `bank` that begin at ``starts[i]``."""

    samples: int
    bank: NDArray[np.float32]
    starts: NDArray[np.int32]

    @property
    def powers(self) -> Floats:
        """Each column's sum of squares."""
        cumulative = np.cumsum(np.append(0, self.bank.astype(float) ** 2))
        return np.maximum(cumulative[self.starts + self.samples] - cumulative[self.starts], 1e-12)


def delayed_records(direct: Floats, converted: Floats, fitted: range, prior: PulsePrior) -> DelayedRecords:
    """Return the column of every lag, at the `fitted` samples. The direct wave's column is last.

    The equation is exact sample by sample, so it is summed over the window alone. The tail of a full convolution
    would pair one record with the other's missing continuation.
    """
    pad, stride = max(map(abs, (*prior.direct_lags, *prior.converted_lags))), fitted.step
    pair = np.array([converted, -direct]) / np.linalg.norm(converted[fitted])
    pair = np.pad(pair, ((0, 0), (pad, pad + -(pair.shape[1] + 2 * pad) % stride)))
    polyphase = pair.reshape(2, -1, stride).transpose(0, 2, 1)  # samples one stride apart become neighbours
    starts = []
    for record, (first_lag, last_lag) in ((0, prior.direct_lags), (1, prior.converted_lags), (0, (0, 0))):
        first_samples = fitted.start + pad - np.arange(first_lag, last_lag + 1)
        starts.append(np.ravel_multi_index((record, first_samples % stride, first_samples // stride), polyphase.shape))
    bank = np.pad(polyphase.ravel(), (0, _BLOCK)).astype(np.float32)
    return DelayedRecords(len(fitted), bank, np.concatenate(starts).astype(np.int32))


def sample_pulses(
    records: DelayedRecords, effective_samples: float, prior: PulsePrior, schedule: PulseSchedule, seed: tuple[int, ...]
) -> PulseTrains:
    """Run one temperature ladder, and average the second half of its cold chain."""
    chains, columns = schedule.chains, records.starts.size
    rng, tempering = random_stream(*seed), Tempering(chains, schedule.max_temperature)
    counts, beta, misfits = np.ones(chains, np.int32), np.empty(chains), np.zeros(chains)
    amplitudes = np.ones((chains, prior.max_pulses + 1))
    pulse_columns = np.full(amplitudes.shape, columns, np.int32)  # counted from 1, as in Fortran
    uniforms, normals = np.empty((chains, _SWEEP, 2)), np.empty((chains, _SWEEP))
    residuals = np.empty((chains, -(-records.samples // _BLOCK), _BLOCK), np.float32)
    problem = (records.samples, records.bank, records.starts, records.powers, effective_samples, prior.max_amplitude)
    state = [array.T for array in (beta, uniforms, normals, counts, pulse_columns, amplitudes, residuals, misfits)]
    sweeps, amplitude_sums, statistics = max(schedule.steps // _SWEEP, 2), np.zeros(columns + 1), []
    for sweep in range(sweeps):
        # Annealing over the first quarter lets the strongest pulses settle before the weak ones crowd in.
        beta[tempering.order] = tempering.beta * schedule.max_temperature ** min(4 * sweep / sweeps - 1, 0)
        rng.random(out=uniforms)
        rng.standard_normal(out=normals)
        if sweep % 20 == 0:
            misfits[:] = 0  # the kernel then recomputes the residuals, so that rounding does not build up
        _kernel.advance(*problem, *state)
        tempering.swap(-effective_samples / 2 * np.log(misfits), rng)
        cold = tempering.order[0]
        if 2 * sweep >= sweeps:
            count = counts[cold]
            amplitude_sums += np.bincount(pulse_columns[cold, :count], amplitudes[cold, :count], amplitude_sums.size)
            statistics.append((count - 1, misfits[cold]))
        elif sweep > sweeps // 4 and sweep % max(sweeps // 12, 20) == 0:
            tempering.adapt()
    direct_columns = prior.direct_lags[1] - prior.direct_lags[0] + 1
    direct, converted = np.split(amplitude_sums[1:-1] / len(statistics), [direct_columns])
    return PulseTrains(direct, converted, *np.mean(statistics, axis=0))
