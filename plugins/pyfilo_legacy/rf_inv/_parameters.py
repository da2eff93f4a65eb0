"""RF_INV's params.in, whose lines hold its settings in a fixed order."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyfilo_legacy._free_format import FreeFormatFile

_MOST_TRACES, _MOST_BINS = 100, 2_000
Range = tuple[float, float]


@dataclass(frozen=True)
class Parameters:
    """A job's settings. Lists have an item for each trace, and `lines` holds the values of each line as read."""

    output: Path
    burn_in: int
    iterations: int
    keep_every: int
    chains: int
    cold_chains: int
    max_temperature: float
    seed: int
    slownesses: list[float]
    gaussians: list[float]
    phases: list[str]
    transform_length: int
    files: list[Path]
    window: Range
    is_deconvolved: bool
    water_depth: float
    reference: Path
    solve_vp: bool
    interfaces: tuple[int, int]
    depths: Range
    least_thickness: float
    is_laplacian: bool
    anomalies: dict[str, float]
    noise_levels: list[Range]
    steps: dict[str, float]
    bins: dict[str, int]
    bounds: dict[str, Range]
    lines: list[list[Any]]


class _Reader(FreeFormatFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.values: list[list[Any]] = []

    def read(self, what: str, *kinds: type) -> list[Any]:
        self.values.append(super().read(what, *kinds))
        return self.values[-1]

    def number(self, name: str, kind: type, least: float, most: float = 1e10) -> Any:
        (value,) = self.read(name, kind)
        self.require(least <= value <= most, f"{name} is {value:g}; give from {least:g} to {most:g}")
        return value

    def choice(self, name: str, meanings: dict[int, Any]) -> Any:
        (value,) = self.read(name, int)
        self.require(value in meanings, f"{name} is {value:g}; give {' or '.join(map(str, meanings))}")
        return meanings[value]

    def ends(self, names: str, kind: type = float, *, may_be_equal: bool = False) -> Any:
        low, high = self.read(names, kind, kind)
        self.require(low < high or (may_be_equal and low == high), f"give {names}, the smaller first")
        return low, high


def read_parameters(path: Path) -> Parameters:
    """Read and check params.in. Messages use the names in the comments of RF_INV's own sample."""
    file = _Reader(path)
    job: dict[str, Any] = {"output": Path(file.read("OUT_DIR", str)[0])}
    job |= {"burn_in": file.number("N_BURN", int, 0), "iterations": file.number("N_ITER", int, 4)}
    job["keep_every"] = file.number("N_CORR", int, 1, job["iterations"] // 4)
    job["chains"] = file.number("N_CHAINS", int, 1, 2_000)
    job["cold_chains"] = file.number("N_COOL", int, 1, job["chains"])
    job |= {"max_temperature": file.number("T_HIGH", float, 1), "seed": file.read("I_SEED", int)[0] % 2**32}
    traces = range(file.number("N_TRC", int, 1, _MOST_TRACES))
    job["slownesses"] = [file.number("RAYP", float, 0, 1) for _ in traces]
    job["gaussians"] = [file.number("A_GAUSS", float, 1e-3, 1e3) for _ in traces]
    job["phases"] = [file.choice("I_PHA", {1: "P", -1: "S"}) for _ in traces]
    job["transform_length"] = file.number("N_FFT", int, 8, 2**20)
    job["files"] = [Path(file.read("OBS_FILES", str)[0]) for _ in traces]
    job["window"] = file.ends("T_START and T_END")
    job["is_deconvolved"] = file.choice("DECONV_MODE", {0: False, 1: True})
    file.require(
        job["is_deconvolved"] or "S" not in job["phases"],
        "RF_INV scales an undeconvolved S trace by its converted wave, which pyfilo does not; use DECONV_MODE 1, "
        'or pyfilo invert with kind = "greens_function"',
    )
    job |= {"water_depth": file.number("SEA_DEP", float, 0, 12), "reference": Path(file.read("VEL_FILE", str)[0])}
    job["solve_vp"] = file.choice("VP_MODE", {0: False, 1: True})
    job |= {"interfaces": file.ends("K_MIN and K_MAX", int), "depths": file.ends("Z_MIN and Z_MAX")}
    job["least_thickness"] = file.number("H_MIN", float, 0)
    job["is_laplacian"] = file.choice("PRIOR_TYPE", {1: True, 2: False})
    job["anomalies"] = {name: file.number(f"DEV_D{name.upper()}_PRIOR", float, 0) for name in ("vs", "vp")}
    job["noise_levels"] = [file.ends("SIG_MIN and SIG_MAX", may_be_equal=True) for _ in traces]
    steps = {"depth": "Z", "vs": "DVS", "vp": "DVP", "sigma": "SIG"}
    job["steps"] = {key: file.number(f"STEP_SIZE_{name}", float, 0) for key, name in steps.items()}
    histograms = ("z", "vs", "vp", "vpvs", "sig", "amp")
    job["bins"] = {name: file.number(f"N_BIN_{name.upper()}", int, 1, _MOST_BINS) for name in histograms}
    job["bounds"] = {
        name: file.ends("{0}_MIN and {0}_MAX".format(name.upper())) for name in ("amp", "vp", "vs", "vpvs")
    }
    return Parameters(**job, lines=file.values)
