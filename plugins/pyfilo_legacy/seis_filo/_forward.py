"""disper_fwd and recv_func_fwd."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import pyfilo
from pyfilo.plugin_api import Floats, ModelBatch, PlaneWaveForward, write_sac
from pyfilo_legacy.seis_filo._output_files import set_aside, write_columns
from pyfilo_legacy.seis_filo._sampled_peak import NO_FILTER, TO_NYQUIST, SampledPeakForward
from pyfilo_legacy.seis_filo._syntax import Parameters

_MOST_ROWS = 100_000
_MOST_MODES = 2_000


def dispersion_job(path: Path) -> None:
    job = Parameters(path)
    model, output = pyfilo.read_model(job["vmod_in"]), _output(job, "disper_out")
    job.require(job["freq_or_period"].lower() in ("freq", "period"), "freq_or_period", "give freq or period")
    x = _grid(job, "xmin", "xmax", "dx")
    by_frequency = job["freq_or_period"].lower() == "freq"
    x, period = (x[::-1], 1 / x[::-1]) if by_frequency else (x, x)
    wave = {"R": "rayleigh", "L": "love"}[job.letter("disper_phase", "RL")]
    job.require(job["cmax"] > job["cmin"], "cmax", "it must exceed cmin")
    columns = _secular(job, model, period, wave) if job["n_mode"] < 0 else _curves(job, model, x, period, wave)
    set_aside([output])
    write_columns(output, *columns, width=10, decimals=4)
    print(f"Wrote {output}")


def receiver_function_job(path: Path, sampled_peak: bool) -> None:
    job = Parameters(path)
    model, output = pyfilo.read_model(job["vmod_in"]), _output(job, "recv_func_out")
    job.require(model.qp is not None or not job["is_attenuative"], "is_attenuative", "give Qp and Qs on every row")
    job.require(2 <= job["n_smp"] <= _MOST_ROWS, "n_smp", f"give from 2 to {_MOST_ROWS}")
    job.require(job["delta"] > 0, "delta", "it must be positive")
    job.require(job["a_gauss"] != 0, "a_gauss", "give a positive width, or a negative number for no filter")
    if not job["is_attenuative"]:
        water = {name: getattr(model, name) for name in ("water_depth", "water_vp", "water_density")}
        model = pyfilo.LayeredModel(model.thickness, model.vp, model.vs, model.density, **water)
    dt, gauss = job["delta"], job["a_gauss"] if job["a_gauss"] > 0 else NO_FILTER
    try:
        trace = _trace(job, ModelBatch.of([model], flatten=job.flatten), gauss, sampled_peak)
    except pyfilo.InputError as error:
        raise pyfilo.InputError(f"{path}: {error}") from None
    job.require(bool(np.isfinite(trace).all()), "rayp", "no such wave can travel in the half-space; give it in s/km")
    if gauss == NO_FILTER or not job["correct_amp"]:
        trace *= gauss * dt / np.sqrt(np.pi)
    if job["noise_added"] > 0:
        spread = 1 / (np.sqrt(2) * gauss * dt)
        spike = np.eye(1, trace.size)[0]
        noise, response = (
            gaussian_filter1d(one, spread, mode="wrap", truncate=6)
            for one in (np.random.default_rng(job.seed).standard_normal(trace.size), spike)
        )
        trace += job["noise_added"] * noise / np.linalg.norm(response)
    set_aside([output])
    write_sac(output, trace, dt, -job["t_pre"])
    print(f"Wrote {output}")


def _trace(job: Parameters, batch: ModelBatch, gauss: float, sampled_peak: bool) -> Floats:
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


def _output(job: Parameters, key: str) -> Path:
    path = Path(job[key])
    job.require(
        bool(job[key]) and path.parent.is_dir() and not path.is_dir(), key, "name a file in a folder that exists"
    )
    return path


def _grid(job: Parameters, first: str, last: str, step: str) -> Floats:
    job.require(job[first] > 0, first, "it must be positive")
    job.require(job[last] >= job[first], last, f"it cannot be below {first}")
    job.require(job[step] > (job[last] - job[first]) / _MOST_ROWS, step, f"that gives over {_MOST_ROWS} points")
    return job[first] + job[step] * np.arange(int((job[last] - job[first]) / job[step] + 0.5) + 1)


def _modes(job: Parameters, model: pyfilo.LayeredModel, period: Floats, wave: str, wanted: float) -> Floats:
    """Return (mode, quantity, period), up to cmax or until each period has `wanted` modes above cmin."""
    found: list[list[Floats]] = []
    above = np.zeros(period.size)
    while len(found) < _MOST_MODES:
        one = pyfilo.dispersion(model, period, wave, len(found), flatten=job.flatten)
        found.append([one.phase_velocity, one.group_velocity, one.ellipticity, one.admittance])
        above += one.phase_velocity >= job["cmin"]
        if not ((one.phase_velocity < job["cmax"]) & (above < wanted)).any():
            return np.array(found)
    raise pyfilo.InputError(f"{job.path}: there are over {_MOST_MODES} modes below cmax; lower it, or the frequency")


def _curves(job: Parameters, model: pyfilo.LayeredModel, x: Floats, period: Floats, wave: str) -> list[Floats]:
    modes = _modes(job, model, period, wave, job["n_mode"] + 1)
    inside = (modes[:, 0] >= job["cmin"]) & (modes[:, 0] <= job["cmax"])
    chosen = inside & (inside.cumsum(axis=0) == job["n_mode"] + 1)
    exists = chosen.any(axis=0)
    job.require(bool(exists.any()), "n_mode", "there is no such mode between cmin and cmax")
    if not exists.all():
        print(f"Mode {job['n_mode']} is not between cmin and cmax at x = {', '.join(f'{one:g}' for one in x[~exists])}")
    values = np.nan_to_num(modes[chosen.argmax(axis=0), :, np.arange(x.size)][exists])
    values += job["noise_added"] * np.random.default_rng(job.seed).standard_normal(values.shape)
    return [x[exists], *values.T]


def _secular(job: Parameters, model: pyfilo.LayeredModel, period: Floats, wave: str) -> list[Floats]:
    """Return the signed distance in m/s to the nearest mode, whose signs are the secular function's."""
    c = _grid(job, "cmin", "cmax", "dc")
    job.require(c.size * period.size <= 20 * _MOST_ROWS, "dc", f"the table would have over {20 * _MOST_ROWS} rows")
    distance, sign = np.ones((period.size, c.size)), np.ones((period.size, c.size))
    for roots in _modes(job, model, period, wave, np.inf)[:, 0, :, None]:
        distance, sign = np.fmin(distance, np.abs(c - roots)), np.where(c > roots, -sign, sign)
    return [1 / period[:, None], c, 1000 * sign * distance]
