"""disper_fwd and recv_func_fwd."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

import pyfilo
from pyfilo.plugin_api import Floats, ModelBatch, PlaneWaveForward, write_sac
from pyfilo_legacy._output_files import set_aside, write_columns
from pyfilo_legacy.seis_filo._sampled_peak import NO_FILTER, TO_NYQUIST, SampledPeakForward
from pyfilo_legacy.seis_filo._syntax import ParameterFile

_MOST_ROWS = 100_000
_MOST_MODES = 2_000


def dispersion_job(path: Path) -> list[str]:
    """Run a disper_fwd parameter file, and return the lines to tell the user."""
    job = ParameterFile(path)
    model, output = pyfilo.read_model(job["vmod_in"]), _output_path(job, "disper_out")
    job.require(job["freq_or_period"].lower() in ("freq", "period"), "freq_or_period", "give freq or period")
    x = _grid(job, "xmin", "xmax", "dx")
    by_frequency = job["freq_or_period"].lower() == "freq"
    x, period = (x[::-1], 1 / x[::-1]) if by_frequency else (x, x)
    wave = {"R": "rayleigh", "L": "love"}[job.letter("disper_phase", "RL")]
    job.require(job["cmax"] > job["cmin"], "cmax", "it must exceed cmin")
    notes = []
    if job["n_mode"] < 0:
        columns = _secular_table(job, model, period, wave)
    else:
        exists, curves = _mode_curves(job, model, period, wave)
        columns = [x[exists], *curves]
        if not exists.all():
            missing = ", ".join(f"{value:g}" for value in x[~exists])
            notes.append(f"Mode {job['n_mode']} is not between cmin and cmax at x = {missing}")
    notes += set_aside([output])
    write_columns(output, *columns, width=10, decimals=4)
    return [*notes, f"Wrote {output}"]


def receiver_function_job(path: Path, sampled_peak: bool) -> list[str]:
    """Run a recv_func_fwd parameter file, and return the lines to tell the user."""
    job = ParameterFile(path)
    model, output = pyfilo.read_model(job["vmod_in"]), _output_path(job, "recv_func_out")
    job.require(model.qp is not None or not job["is_attenuative"], "is_attenuative", "give Qp and Qs on every row")
    job.require(2 <= job["n_smp"] <= _MOST_ROWS, "n_smp", f"give from 2 to {_MOST_ROWS}")
    job.require(job["delta"] > 0, "delta", "it must be positive")
    job.require(job["a_gauss"] != 0, "a_gauss", "give a positive width, or a negative number for no filter")
    if not job["is_attenuative"]:
        model = model.replace(qp=None, qs=None)
    dt, gauss = job["delta"], job["a_gauss"] if job["a_gauss"] > 0 else NO_FILTER
    try:
        trace = _trace(job, ModelBatch.of([model], flatten=job.flatten), gauss, sampled_peak)
    except pyfilo.InputError as error:
        raise pyfilo.InputError(f"{path}: {error}") from None
    job.require(bool(np.isfinite(trace).all()), "rayp", "no such wave can travel in the half-space; give it in s/km")
    if gauss == NO_FILTER or not job["correct_amp"]:
        trace *= gauss * dt / np.sqrt(np.pi)
    if job["noise_added"] > 0:
        trace += _filtered_noise(job["noise_added"], trace.size, gauss * dt, job.seed)
    notes = set_aside([output])
    write_sac(output, trace, dt, -job["t_pre"])
    return [*notes, f"Wrote {output}"]


def _filtered_noise(level: float, n_samples: int, gauss_dt: float, seed: int) -> Floats:
    """Return white noise through the trace's Gaussian filter, with the standard deviation `level`."""
    width = 1 / (np.sqrt(2) * gauss_dt)  # the filter's standard deviation, in samples
    white_noise, spike = np.random.default_rng(seed).standard_normal(n_samples), np.eye(1, n_samples)[0]
    noise, response = (gaussian_filter1d(series, width, mode="wrap", truncate=6) for series in (white_noise, spike))
    return level * noise / np.linalg.norm(response)


def _trace(job: ParameterFile, batch: ModelBatch, gauss: float, sampled_peak: bool) -> Floats:
    """Return the receiver function or the converted component, with SEIS_FILO's direction of time and sign."""
    phase, dt, length = job.letter("rf_phase", "PS"), job["delta"], job["n_smp"]
    window = (-job["t_pre"], (length - 1) * dt - job["t_pre"])
    if job["deconv_flag"]:
        level = job["damp"] or TO_NYQUIST
        return PlaneWaveForward("ratio", job["rayp"], dt, window, gauss, phase, level, duration=length * dt)(batch)[0]
    if phase == "S":
        window = (-window[1], -window[0])
    if sampled_peak:
        trace = SampledPeakForward(job["rayp"], dt, window, gauss, phase, length)(batch)[0]
    else:
        arguments = (job["rayp"], dt, window, gauss, phase, TO_NYQUIST)
        trace = PlaneWaveForward("radial" if phase == "P" else "vertical", *arguments, duration=length * dt)(batch)[0]
        if gauss == NO_FILTER:  # the direct wave is already 1, as a unit spike would be after the caller's scaling
            trace /= gauss * dt / np.sqrt(np.pi)
    return trace if phase == "P" else -trace[::-1]


def _output_path(job: ParameterFile, key: str) -> Path:
    path = Path(job[key])
    job.require(
        bool(job[key]) and path.parent.is_dir() and not path.is_dir(), key, "name a file in a folder that exists"
    )
    return path


def _grid(job: ParameterFile, first: str, last: str, step: str) -> Floats:
    """Return the evenly spaced values that three keys describe."""
    job.require(job[first] > 0, first, "it must be positive")
    job.require(job[last] >= job[first], last, f"it cannot be below {first}")
    job.require(job[step] > (job[last] - job[first]) / _MOST_ROWS, step, f"that gives over {_MOST_ROWS} points")
    return job[first] + job[step] * np.arange(int((job[last] - job[first]) / job[step] + 0.5) + 1)


def _modes(job: ParameterFile, model: pyfilo.LayeredModel, period: Floats, wave: str, wanted: float) -> Floats:
    """Return (mode, quantity, period), up to cmax or until each period has `wanted` modes above cmin."""
    modes: list[list[Floats]] = []
    n_above_cmin = np.zeros(period.size)
    while len(modes) < _MOST_MODES:
        curve = pyfilo.dispersion(model, period, wave, len(modes), flatten=job.flatten)
        modes.append([curve.phase_velocity, curve.group_velocity, curve.ellipticity, curve.admittance])
        n_above_cmin += curve.phase_velocity >= job["cmin"]
        if not ((curve.phase_velocity < job["cmax"]) & (n_above_cmin < wanted)).any():
            return np.array(modes)
    raise pyfilo.InputError(f"{job.path}: there are over {_MOST_MODES} modes below cmax; lower it, or the frequency")


def _mode_curves(job: ParameterFile, model: pyfilo.LayeredModel, period: Floats, wave: str) -> tuple[Any, Floats]:
    """Return at which periods mode n_mode exists, counting from cmin, and its (quantity, period) values there."""
    modes = _modes(job, model, period, wave, job["n_mode"] + 1)
    inside = (modes[:, 0] >= job["cmin"]) & (modes[:, 0] <= job["cmax"])
    chosen = inside & (inside.cumsum(axis=0) == job["n_mode"] + 1)
    exists = chosen.any(axis=0)
    job.require(bool(exists.any()), "n_mode", "there is no such mode between cmin and cmax")
    values = np.nan_to_num(modes[chosen.argmax(axis=0), :, np.arange(period.size)][exists])
    values += job["noise_added"] * np.random.default_rng(job.seed).standard_normal(values.shape)
    return exists, values.T


def _secular_table(job: ParameterFile, model: pyfilo.LayeredModel, period: Floats, wave: str) -> list[Floats]:
    """Return the signed distance in m/s to the nearest mode, whose signs are the secular function's."""
    c = _grid(job, "cmin", "cmax", "dc")
    job.require(c.size * period.size <= 20 * _MOST_ROWS, "dc", f"the table would have over {20 * _MOST_ROWS} rows")
    distance, sign = np.ones((period.size, c.size)), np.ones((period.size, c.size))
    for roots in _modes(job, model, period, wave, np.inf)[:, 0, :, None]:
        distance, sign = np.fmin(distance, np.abs(c - roots)), np.where(c > roots, -sign, sign)
    return [1 / period[:, None], c, 1000 * sign * distance]
