"""Selection, moveout and stacks of deconvolved traces, (event, sample)."""

import numpy as np
from scipy.fft import irfft, rfft
from scipy.interpolate import CubicSpline

from pyfilo import InputError, LayeredModel
from pyfilo.plugin_api import Floats
from pyfilo_rf.methods._filters import transform_length


def coherent(traces: Floats, threshold: float) -> np.ndarray:
    """Return which traces correlate above `threshold` with at least half of the others."""
    if len(traces) < 2:
        return np.ones(len(traces), bool)
    return (np.nan_to_num(np.corrcoef(traces)) > threshold).sum(axis=1) - 1 >= (len(traces) - 1) / 2


def move_out(trace: Floats, time: Floats, slowness: float, target: float, model: LayeredModel) -> Floats:
    """Stretch the part after time zero, so that direct conversions come when they would at slowness `target`."""
    thickness = np.append(model.thickness[:-1], 1e4)
    rows = int(np.argmin(np.append(max(slowness, target) * model.vp < 1, False)))
    if not rows:
        raise InputError(f"no P wave has slowness {max(slowness, target):g} s/km at the top of the moveout model")

    def delays(p: float) -> Floats:
        legs = np.sqrt(1 / model.vs[:rows] ** 2 - p**2) - np.sqrt(1 / model.vp[:rows] ** 2 - p**2)
        return np.cumsum([0, *(thickness[:rows] * legs)])

    ours, theirs = delays(target), delays(slowness)
    source = time + np.interp(time, ours, theirs - ours)
    return np.nan_to_num(CubicSpline(time, trace, extrapolate=False)(source))


def stack(traces: Floats, variances: Floats | None, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the mean and its bootstrap standard error, which is NaN for one trace.

    `variances` is (event, even steps from 0 to the Nyquist frequency), for a mean weighted frequency by frequency.
    """
    count, samples = traces.shape
    length = transform_length(samples)
    spectra, weights = rfft(traces, length), np.ones((count, 1))
    if variances is not None:
        ours, theirs = np.linspace(0, 1, spectra.shape[1]), np.linspace(0, 1, variances.shape[1])
        weights = 1 / np.array([np.interp(ours, theirs, np.maximum(one, 1e-30)) for one in variances])
    picks = np.vstack([np.ones(count), rng.multinomial(count, np.full(count, 1 / count), draws)])
    stacks = irfft(picks @ (weights * spectra) / (picks @ weights), length)[:, :samples]
    return stacks[0], stacks[1:].std(axis=0) * np.sqrt(count / (count - 1)) if count > 1 else np.full(samples, np.nan)
