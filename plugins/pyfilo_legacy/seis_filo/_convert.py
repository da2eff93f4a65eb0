"""A joint_inv job as a pyfilo config, with data files that pyfilo reads."""

import json
import math
import re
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
    atomic_path,
    read_table,
    read_waveform,
    results_folder,
    write_sac,
    write_table,
)
from pyfilo_legacy.seis_filo._syntax import Parameters, Records

OBSERVABLES = {
    "phase": ("phase_velocity", "_km_s"),
    "group": ("group_velocity", "_km_s"),
    "hv": ("ellipticity", ""),
    "ra": ("admittance", "_km_per_gpa"),
}
_TRANSFORM = 1024  # samples, over which joint_inv deconvolves
_HEADER = """# Converted from a SEIS_FILO job. [sampler] repeats that job's chains and length:
# delete that table, and pyfilo will tune itself and run until it converges.
"""


@dataclass(frozen=True)
class Source:
    """What the output files need to know about a data set. Its values here are `scale` times the job's."""

    label: str  # rf, phase, group, hv or ra
    number: int
    sigma: tuple[float, float]
    scale: float = 1.0
    is_reversed: bool = False
    velocities: tuple[float, float, float] = (0, 0, 0)

    @property
    def key(self) -> str:
        return f"{self.label}{self.number:03d}"


@dataclass
class Conversion:
    """`config` names files in `folder`."""

    folder: Path
    config: dict[str, Any] = field(default_factory=lambda: {"data": []})
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    noise_steps: list[float] = field(default_factory=list)

    def add(self, source: Source, sampled: bool, step: float, table: dict[str, Any]) -> None:
        low, high = (source.scale * end for end in source.sigma)
        self.sources.append(source)
        self.config["data"].append({"name": source.key, **table, "sigma": [low, high] if sampled else low})
        if sampled and high > low and step > 0:
            self.noise_steps.append(min(source.scale * step / (high - low), 1))

    def write(self, origin: Path) -> Path:
        """Write the config and check it. A fault is laid to `origin`, the file that the user knows."""
        with atomic_path(self.folder / "invert.toml") as temporary:
            temporary.write_text(toml_text(self.config, _HEADER), encoding="utf-8")
        try:
            pyfilo.check(self.folder / "invert.toml")
        except pyfilo.InputError as error:
            cause = re.sub(r"^invert.toml(, line \d+)?[,:] ", "", str(error).replace(f"{self.folder}/", ""))
            raise pyfilo.InputError(f"{origin}, converted to pyfilo's terms: {cause}") from None
        return self.folder / "invert.toml"


def write_job(path: Path, output: Path, sampled_peak: bool) -> None:
    job = Parameters(path)
    present = [one.name for one in output.iterdir()] if output.is_dir() else []
    if present:
        raise pyfilo.InputError(f"{output} is not empty; choose a new folder with -o")
    with tempfile.TemporaryDirectory() as draft:
        conversion = convert(job, Path(draft), sampled_peak, ladders=4)
        conversion.write(path)
        with results_folder(output) as folder:
            for file in Path(draft).iterdir():
                shutil.copyfile(file, folder / file.name)
    for note in conversion.notes:
        print(note)


def convert(job: Parameters, folder: Path, sampled_peak: bool, ladders: int) -> Conversion:
    """Write the job's data into `folder`, and return its config."""
    conversion = Conversion(folder)
    job.require(1 <= job["k_min"] < job["k_max"], "k_max", "it must exceed k_min, which must be at least 1")
    job.require(bool(job["recv_func_in"] or job["disper_in"]), "disper_in", "give it, or recv_func_in")
    water = job["ocean_thick"] if job["is_ocean"] else 0.0
    half_space = {"vp": "deepest", "density": "deepest"}
    half_space |= {
        name: job[f"{key}_bottom"]
        for name, key in (("vs", "vs"), ("vp", "vp"), ("density", "rho"))
        if job[f"{key}_bottom"] > 0
    }
    model = {"water_depth": water, "max_depth": job["z_max"], "half_space": half_space, "flatten": job.flatten}
    prior: dict[str, Any] = {
        "kind": "absolute",
        "layers": [job["k_min"], job["k_max"] - 1],
        "vs": [job["vs_min"], job["vs_max"]],
    }
    if job["solve_vp"]:
        prior["vp"] = [job["vp_min"], job["vp_max"]]
        prior |= {"vp_sigma": job["dvp_sig"]} if job["solve_anomaly"] else {"solve_vp": True}
    if job["solve_anomaly"]:
        model["reference"] = _reference(Path(job["ref_vmod_in"]), water, folder)
        prior |= {"kind": "anomaly", "vs_sigma": job["dvs_sig"]}
    conversion.config = {"model": model, "prior": prior, "data": []}
    if job["z_min"] > water + 1e-6:
        conversion.config["constraint"] = [{"kind": "interfaces_below", "depth": job["z_min"]}]
    for key, add in (("recv_func_in", _add_trace), ("disper_in", _add_curves)):
        if job[key]:
            summary = Records(Path(job[key]))
            for number in range(1, summary.read("the number of data sets", int)[0] + 1):
                add(conversion, job, summary, number)
    for table in conversion.config["data"]:
        if sampled_peak and table["kind"] == "greens_function":
            table["forward"] = "sampled_peak"
    conversion.config["sampler"] = _sampler(job, conversion, ladders)
    return conversion


def _sampler(job: Parameters, conversion: Conversion, ladders: int) -> dict[str, Any]:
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


def _reference(path: Path, water: float, folder: Path) -> str:
    table = read_table(path, [Column("depth"), Column("vp"), Column("vs")], ["depth", "vp", "vs"])
    depth = table.numbers("depth")
    depth -= depth[0]  # the first row is the model's top, whatever it says
    solid = np.append(depth[1:], np.inf) > water
    columns = {"depth_km": depth, "vp_km_s": table.numbers("vp"), "vs_km_s": table.numbers("vs")}
    write_table(folder / "reference.csv", {name: values[solid] for name, values in columns.items()})
    return "reference.csv"


def _add_trace(conversion: Conversion, job: Parameters, summary: Records, number: int) -> None:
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
    source = Source("rf", number, (sigma[0], sigma[1]), scale, is_reversed=phase == "S" and not deconvolved)
    if source.is_reversed:
        samples, window = -samples[::-1], [-window[1], -window[0]]
    write_sac(conversion.folder / f"{source.key}.sac", scale * samples, dt, window[0])
    table = {"kind": "receiver_function" if deconvolved else "greens_function", "file": f"{source.key}.sac"}
    settings = {"phase": phase, "slowness": slowness, "gauss": gauss, "window": window}
    if deconvolved and water_level > 0:
        settings |= {"water_level": water_level, "duration": max(_TRANSFORM, samples.size) * dt}
    conversion.add(source, job["solve_rf_sig"], step, table | settings)


def _add_curves(conversion: Conversion, job: Parameters, summary: Records, number: int) -> None:
    data = Records(Path(summary.read("a data file's name", str)[0]))
    wave, mode, axis = summary.read("R or L, the mode, and freq or period", str, int, str)
    summary.require(wave[:1].upper() in ("R", "L") and axis.lower() in ("freq", "period"), "expected, say, R 0 freq")
    count, first, spacing = summary.read("nx, xmin and dx", int, float, float)
    summary.require(count >= 1, "nx must be at least 1")
    slowest, fastest, bin_width = summary.read("cmin, cmax and dc", float, float, float)
    summary.require(0 < (fastest - slowest) / 1e4 <= bin_width, "cmax must exceed cmin, by at most 10,000 steps of dc")
    rows = np.array([data.read("c, U, H/V and admittance, each with T or F", *[float, bool] * 4) for _ in range(count)])
    x = first + spacing * np.arange(count)
    for index, (label, (quantity, unit)) in enumerate(OBSERVABLES.items()):
        *sigma, step = summary.read(f"sigma_min, sigma_max and a step for {quantity}", float, float, float)
        used = rows[:, 2 * index + 1] > 0
        if used.any():
            source = Source(label, number, (sigma[0], sigma[1]), velocities=(slowest, fastest, bin_width))
            columns = {
                "frequency_hz" if axis.lower() == "freq" else "period_s": x[used],
                quantity + unit: rows[used, 2 * index],
            }
            write_table(conversion.folder / f"{source.key}.csv", columns)
            table = {"kind": "dispersion", "file": f"{source.key}.csv", "mode": mode}
            conversion.add(
                source, job["solve_disper_sig"], step, table | {"wave": "rayleigh" if wave[0] in "Rr" else "love"}
            )


def toml_text(config: dict[str, Any], header: str) -> str:
    return "\n".join([header, *(line for name, tables in config.items() for line in _table_lines(name, tables))])


def _table_lines(name: str, tables: Any) -> list[str]:
    lines = []
    for table in tables if isinstance(tables, list) else [tables]:
        inner = [
            key for key, value in table.items() if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        lines.append(f"[[{name}]]" if isinstance(tables, list) else f"[{name}]")
        lines += [*(f"{key} = {_toml(value)}" for key, value in table.items() if key not in inner), ""]
        lines += [line for key in inner for line in _table_lines(f"{name}.{key}", table[key])]
    return lines


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
