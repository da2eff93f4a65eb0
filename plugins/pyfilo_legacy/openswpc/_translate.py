"""A swpc_3d job as a config for `pyfilo.simulate`."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import atomic_path, results_folder
from pyfilo_legacy._toml import toml_text
from pyfilo_legacy.openswpc._model import model_table
from pyfilo_legacy.openswpc._region import Region
from pyfilo_legacy.openswpc._sources import radiates, source_tables
from pyfilo_legacy.openswpc._stations import station_tables
from pyfilo_legacy.openswpc._syntax import PLANES, Parameters

_QUANTITIES = {"v": "velocity", "u": "displacement", "stress": "stress", "strain": "strain"}
_REFUSED = {
    "pw_mode": "pyfilo has no plane-wave source; switch it off, and give point sources in fn_stf",
    "green_mode": "this command has no Green's function mode; switch it off, and give sources in fn_stf",
    "benchmark_mode": "pyfilo lacks that built-in job; switch it off",
    "fullspace_mode": "pyfilo's grid has a free top; switch it off",
}
_HEADER = "# Converted from an OpenSWPC job. Tensors, forces and traces are in the grid's axes.\n"


@dataclass(frozen=True)
class Translation:
    """`sources` has every row of the source file, and the config only those that are not zero."""

    job: Parameters
    region: Region
    sources: list[dict[str, Any]]
    config: dict[str, Any]

    def warn(self) -> None:
        for warning in self.job.warnings:
            print(f"Warning: {warning}", file=sys.stderr)


def swpc_config(file: str | Path, folder: str | Path = ".") -> dict[str, Any]:
    """Return OpenSWPC's parameter file as a config for `pyfilo.simulate`. Its paths count from `folder`.

    Warnings go to standard error.
    """
    translation = translate(Path(file), Path(folder))
    translation.warn()
    return translation.config


def write_config(file: Path, output: Path) -> Path:
    path, config = output / "simulate.toml", swpc_config(file)
    if path.exists():
        raise InputError(f"{path} exists; choose another folder with -o")
    with results_folder(output), atomic_path(path) as temporary:
        temporary.write_text(toml_text(config, _HEADER), encoding="utf-8")
    return path


def translate(file: Path, folder: Path) -> Translation:
    job = Parameters(file, folder)
    _name_unsupported(job)
    model, dt = model_table(job), job.positive("dt")
    job.require(job["nt"] >= 2, "nt", "give 2 steps or more")
    job.require(
        job.positive("fq_min") < job["fq_max"] <= 1e4 * job["fq_min"], "fq_max", "give 1 to 10,000 times fq_min"
    )
    region = Region(job, model)
    sources = source_tables(job, region)
    config = {
        "frame": {"latitude": job["clat"], "longitude": job["clon"], "rotation": job["phi"], "true_north": False},
        "grid": region.grid,
        "model": model,
        "time": {"start": job["tbeg"], "duration": _tidy(job["nt"] * dt), "dt": dt},
        "attenuation": {"band": [job["fq_min"], job["fq_max"]], "reference": job.positive("fq_ref")},
        "source": list(filter(radiates, sources)),
        "station": [],
        "snapshot": _snapshots(job, region),
    }
    if quantities := [name for key, name in _QUANTITIES.items() if job[f"sw_wav_{key}"]]:
        job.require(1 <= job["ntdec_w"] <= job["nt"], "ntdec_w", "give from 1 to nt")
        config["output"] = {"dt": _tidy(job["ntdec_w"] * dt), "quantities": quantities}
        config["station"] = station_tables(job, region)
        job.require(bool(config["station"] or config["snapshot"]), "fn_stloc", "none of it is in the grid's interior")
    job.require(bool(quantities or config["snapshot"]), "sw_wav_v", "nothing would be recorded, so set it to .true.")
    return Translation(job, region, sources, config)


def _name_unsupported(job: Parameters) -> None:
    for key, cure in _REFUSED.items():
        job.require(not job[key], key, cure)
    job.choice("abc_type", ("pml", "cerjan"))
    job.choice("wav_format", ("sac", "tar_st", "tar_node", "csf"))
    for key, usual, instead in (
        ("abc_type", "pml", "pyfilo absorbs with a PML of the same thickness"),
        ("stabilize_pml", False, "pyfilo's PML leaves the model's velocities as they are"),
        ("wav_format", "sac", "pyfilo writes a SAC file for each trace"),
    ):
        if job[key] != usual:
            job.warnings.append(f"{job.about(key)}, but {instead}.")


def _snapshots(job: Parameters, region: Region) -> list[dict[str, Any]]:
    tables = []
    for plane in PLANES:
        if job[f"{plane}_u%sw"]:
            job.warnings.append(f"{job.about(f'{plane}_u%sw')}, but pyfilo takes no snapshots of displacement.")
        if not (job[f"{plane}_v%sw"] or job[f"{plane}_ps%sw"]):
            continue
        table: dict[str, Any] = {"plane": "surface" if plane == "fs" else "floor"}
        fixed = {"yz": 0, "xz": 1}.get(plane, 2)
        if plane not in ("fs", "ob"):
            key = f"{'xyz'[fixed]}0_{plane}"
            at, (low, high) = job.get(key, 10.0 * (fixed == 2)), region.interior[fixed]
            if not (region.highest if fixed == 2 else low) <= at <= high:
                job.warnings.append(
                    f"The {plane} snapshot, at {key} = {at:g}, is not in the interior and was left out."
                )
                continue
            table = {"plane": "xyz"[fixed], "at": at}
        spacing = min(job.positive("ijk"[axis] + "dec") * region.steps[axis] for axis in range(3) if axis != fixed)
        tables.append(table | {"interval": _tidy(job.positive("ntdec_s") * job["dt"]), "spacing": _tidy(spacing)})
    if tables:
        job.warnings.append("Snapshots are written in pyfilo's layout and SI units, in the folder snapshots.")
    return tables


def _tidy(product: float) -> float:
    return float(f"{product:.13g}")
