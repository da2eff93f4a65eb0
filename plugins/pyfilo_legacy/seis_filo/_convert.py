"""A joint_inv job as a pyfilo config, with data files that pyfilo reads."""

import math
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import pyfilo
from pyfilo.plugin_api import (
    Column,
    Floats,
    read_table,
    read_waveform,
    results_folder,
    write_sac,
    write_table,
)
from pyfilo_legacy._free_format import FreeFormatFile
from pyfilo_legacy._toml import write_checked_config
from pyfilo_legacy.seis_filo._syntax import ParameterFile

_OBSERVABLES = {
    "phase": ("phase_velocity", "_km_s"),
    "group": ("group_velocity", "_km_s"),
    "hv": ("ellipticity", ""),
    "ra": ("admittance", "_km_per_gpa"),
}
_DECONVOLUTION_SAMPLES = 1024  # the length of joint_inv's transform
_HEADER = """# Converted from a SEIS_FILO job. [sampler] repeats that job's chains and length:
# delete that table, and pyfilo will tune itself and run until it converges.
"""


@dataclass(frozen=True)
class JobDataSet:
    """What SEIS_FILO's output files need to know about a data set. pyfilo's values are `scale` times the job's."""

    label: str  # rf, phase, group, hv or ra
    number: int
    sigma: tuple[float, float]  # the range of its noise level, in the job's scale
    scale: float = 1.0
    is_reversed: bool = False  # SEIS_FILO keeps an undeconvolved S trace reversed in time and sign
    velocity_bins: tuple[float, float, float] = (0, 0, 0)  # cmin, cmax and dc, in km/s

    @property
    def key(self) -> str:
        return f"{self.label}{self.number:03d}"


@dataclass
class Conversion:
    """A converted job: its config, which names data files in `folder`, and notes for the user."""

    folder: Path
    config: dict[str, Any] = field(default_factory=lambda: {"data": []})
    data_sets: list[JobDataSet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    noise_steps: list[float] = field(default_factory=list)

    def add(self, data_set: JobDataSet, sampled: bool, step: float, table: dict[str, Any]) -> None:
        """Add a ``[[data]]`` table. `step` is that of its noise level, if the level is sampled."""
        low, high = (data_set.scale * end for end in data_set.sigma)
        self.data_sets.append(data_set)
        self.config["data"].append({"name": data_set.key, **table, "sigma": [low, high] if sampled else low})
        if sampled and high > low and step > 0:
            self.noise_steps.append(min(data_set.scale * step / (high - low), 1))

    def write(self, origin: Path) -> Path:
        """Write the config and check it. A fault is reported under `origin`, the file that the user knows."""
        return write_checked_config(self.folder, self.config, _HEADER, origin)


def write_job(path: Path, output: Path, sampled_peak: bool) -> list[str]:
    """Write a joint_inv job's config and data into a new folder, and return notes for the user."""
    job = ParameterFile(path)
    if output.is_dir() and any(output.iterdir()):
        raise pyfilo.InputError(f"{output} is not empty; choose a new folder with -o")
    with tempfile.TemporaryDirectory() as draft:
        conversion = convert(job, Path(draft), sampled_peak, ladders=4)
        conversion.write(path)
        with results_folder(output) as folder:
            for file in Path(draft).iterdir():
                shutil.copyfile(file, folder / file.name)
    return conversion.notes


def convert(job: ParameterFile, folder: Path, sampled_peak: bool, ladders: int) -> Conversion:
    """Write the job's data into `folder`, and return its config."""
    conversion = Conversion(folder)
    job.require(1 <= job["k_min"] < job["k_max"], "k_max", "it must exceed k_min, which must be at least 1")
    job.require(bool(job["recv_func_in"] or job["disper_in"]), "disper_in", "give it, or recv_func_in")
    water_depth = job["ocean_thick"] if job["is_ocean"] else 0.0
    half_space = {"vp": "deepest", "density": "deepest"}
    for name, key in (("vs", "vs_bottom"), ("vp", "vp_bottom"), ("density", "rho_bottom")):
        if job[key] > 0:
            half_space[name] = job[key]
    model = {"water_depth": water_depth, "max_depth": job["z_max"], "half_space": half_space, "flatten": job.flatten}
    prior: dict[str, Any] = {
        "kind": "absolute",
        "layers": [job["k_min"], job["k_max"] - 1],
        "vs": [job["vs_min"], job["vs_max"]],
    }
    if job["solve_vp"]:
        prior["vp"] = [job["vp_min"], job["vp_max"]]
        prior |= {"vp_sigma": job["dvp_sig"]} if job["solve_anomaly"] else {"solve_vp": True}
    if job["solve_anomaly"]:
        model["reference"] = _write_reference(Path(job["ref_vmod_in"]), water_depth, folder)
        prior |= {"kind": "anomaly", "vs_sigma": job["dvs_sig"]}
    conversion.config = {"model": model, "prior": prior, "data": []}
    if job["z_min"] > water_depth + 1e-6:
        conversion.config["constraint"] = [{"kind": "interfaces_below", "depth": job["z_min"]}]
    for key, add in (("recv_func_in", _add_trace), ("disper_in", _add_curves)):
        if job[key]:
            summary = FreeFormatFile(Path(job[key]))
            for number in range(1, summary.read("the number of data sets", int)[0] + 1):
                add(conversion, job, summary, number)
    for table in conversion.config["data"]:
        if sampled_peak and table["kind"] == "greens_function":
            table["forward"] = "sampled_peak"
    conversion.config["sampler"] = _sampler_table(job, conversion, ladders)
    return conversion


def _sampler_table(job: ParameterFile, conversion: Conversion, ladders: int) -> dict[str, Any]:
    """Return the ``[sampler]`` table that repeats the job's chains, steps and length."""
    job.require(job["n_iter"] >= 8, "n_iter", "give at least 8")
    job.require(job["n_corr"] >= 1, "n_corr", "give at least 1")
    job.require(1 <= job["n_cool"] <= job["n_chain"], "n_cool", "give from 1 to n_chain")
    for key in ("dev_z", "dev_vs", *["dev_vp"] * job["solve_vp"]):
        job.require(job[key] > 0, key, "it must be positive")
    length, interval = job["n_iter"], job["n_corr"]
    burn_in = max(job["n_burn"], 0) // interval * interval  # saved steps are the multiples of n_corr
    if length - burn_in < 4 * interval:
        burn_in, interval = length // 2, max(length // 100, 1)
        conversion.notes.append(
            "n_burn and n_corr would save under 4 steps, so the run's second half is saved instead."
        )
    steps = {"depth": job["dev_z"], "vs": job["dev_vs"]} | ({"vp": job["dev_vp"]} if job["solve_vp"] else {})
    steps |= {"sigma": round(float(np.mean(conversion.noise_steps)), 4)} if conversion.noise_steps else {}
    return {
        "kind": "plain",
        "seed": job.seed,
        "ladders": ladders,
        "chains": job["n_chain"],
        "cold_chains": job["n_cool"] if job["temp_high"] > 1 else job["n_chain"],
        "max_temperature": job["temp_high"] if job["temp_high"] > 1 else 2.0,
        "iterations": length,
        "burn_in": burn_in,
        "keep_every": interval,
        "steps": steps,
        "prior_only": job["simulate_prior"],
    }


def _write_reference(path: Path, water_depth: float, folder: Path) -> str:
    """Write the solid part of the reference model into `folder`, and return the file's name."""
    table = read_table(path, [Column("depth"), Column("vp"), Column("vs")], ["depth", "vp", "vs"])
    depth = table.numbers("depth")
    depth -= depth[0]  # the first row is the model's top, whatever it says
    solid = np.append(depth[1:], np.inf) > water_depth
    columns = {"depth_km": depth, "vp_km_s": table.numbers("vp"), "vs_km_s": table.numbers("vs")}
    write_table(folder / "reference.csv", {name: values[solid] for name, values in columns.items()})
    return "reference.csv"


def _add_trace(conversion: Conversion, job: ParameterFile, summary: FreeFormatFile, number: int) -> None:
    """Read one trace's lines of recv_func.in, and write the trace in pyfilo's scale."""
    trace = read_waveform(summary.read("a SAC file's name", str)[0])
    gauss, slowness, dt = summary.read("a_gauss, rayp and delta", float, float, float)
    summary.require(gauss > 0, "a_gauss must be positive, since it sets the noise's correlation")
    summary.require(abs(dt - trace.dt) <= 1e-5, f"delta is {dt:g}, but {trace.path} has {trace.dt:g}")
    phase = summary.read("P or S", str)[0][:1].upper()
    summary.require(phase in ("P", "S"), "expected P or S")
    start, end = summary.read("t_start and t_end", float, float)
    *sigma, step = summary.read("sigma_min, sigma_max and a step", float, float, float)
    deconvolved, unit_peak, water_level = summary.read("deconv_flag, correct_amp and damp", bool, bool, float)
    first = (trace.start or 0) + round((start - (trace.start or 0)) / dt) * trace.dt
    samples: Floats = trace.cut(first, first + (round((end - start) / dt) - 1) * trace.dt).samples
    window = [start, round(start + (samples.size - 1) * dt, 9)]
    scale = 1.0 if unit_peak else math.sqrt(math.pi) / (gauss * dt)
    data_set = JobDataSet("rf", number, (sigma[0], sigma[1]), scale, is_reversed=phase == "S" and not deconvolved)
    if data_set.is_reversed:
        samples, window = -samples[::-1], [-window[1], -window[0]]
    write_sac(conversion.folder / f"{data_set.key}.sac", scale * samples, dt, window[0])
    table = {"kind": "receiver_function" if deconvolved else "greens_function", "file": f"{data_set.key}.sac"}
    settings = {"phase": phase, "slowness": slowness, "gauss": gauss, "window": window}
    if deconvolved and water_level > 0:
        settings |= {"water_level": water_level, "duration": max(_DECONVOLUTION_SAMPLES, samples.size) * dt}
    conversion.add(data_set, job["solve_rf_sig"], step, table | settings)


def _add_curves(conversion: Conversion, job: ParameterFile, summary: FreeFormatFile, number: int) -> None:
    """Read one mode's lines of disper.in, and write a table for each observable that has points in use."""
    data = FreeFormatFile(Path(summary.read("a data file's name", str)[0]))
    wave, mode, axis = summary.read("R or L, the mode, and freq or period", str, int, str)
    summary.require(wave[:1].upper() in ("R", "L") and axis.lower() in ("freq", "period"), "expected, say, R 0 freq")
    count, first, spacing = summary.read("nx, xmin and dx", int, float, float)
    summary.require(count >= 1, "nx must be at least 1")
    slowest, fastest, bin_width = summary.read("cmin, cmax and dc", float, float, float)
    summary.require(0 < (fastest - slowest) / 1e4 <= bin_width, "cmax must exceed cmin, by at most 10,000 steps of dc")
    rows = np.array([data.read("c, U, H/V and admittance, each with T or F", *[float, bool] * 4) for _ in range(count)])
    x = first + spacing * np.arange(count)
    for index, (label, (quantity, unit)) in enumerate(_OBSERVABLES.items()):
        *sigma, step = summary.read(f"sigma_min, sigma_max and a step for {quantity}", float, float, float)
        used = rows[:, 2 * index + 1] > 0
        if used.any():
            data_set = JobDataSet(label, number, (sigma[0], sigma[1]), velocity_bins=(slowest, fastest, bin_width))
            columns = {
                "frequency_hz" if axis.lower() == "freq" else "period_s": x[used],
                quantity + unit: rows[used, 2 * index],
            }
            write_table(conversion.folder / f"{data_set.key}.csv", columns)
            table = {"kind": "dispersion", "file": f"{data_set.key}.csv", "mode": mode, "buried_modes": True}
            conversion.add(
                data_set, job["solve_disper_sig"], step, table | {"wave": "rayleigh" if wave[0] in "Rr" else "love"}
            )
