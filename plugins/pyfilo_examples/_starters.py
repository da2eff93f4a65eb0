"""Each starter copies its text files and makes its data."""

import shutil
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

import pyfilo
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, density_from_vp, write_sac, write_table
from pyfilo_examples import _ambient as ambient
from pyfilo_examples._earthquakes import write_records
from pyfilo_examples._grids import write_surface

_SLOWNESS, _GAUSS, _DT = 0.06, 4.0, 0.1
_TRACE_NOISE, _VELOCITY_NOISE = 0.04, 0.02


def invert(folder: Path) -> str:
    """A seafloor station with a Green's function and a dispersion curve."""
    _copy(folder, "invert.toml")
    _write_station(folder, _prism(2.0, 1.4), seed=1)
    return "pyfilo invert invert.toml -o out"


def network(folder: Path) -> str:
    """Three such stations in one config, with a map and a section."""
    _copy(folder, "network.toml")
    names, water = ["OBS1", "OBS2", "OBS3"], [2.0, 2.1, 2.2]
    for seed, (name, depth, thickness) in enumerate(zip(names, water, [1.4, 1.1, 0.8], strict=True), 1):
        (folder / name).mkdir()
        _write_station(folder / name, _prism(depth, thickness), seed)
    columns = {"latitude": [31.72, 31.70, 31.69], "longitude": [132.20, 132.23, 132.27]}
    write_table(folder / "stations.csv", {"station": names, **columns, "water_depth_km": water})
    return "pyfilo invert network.toml -o out"


def forward(folder: Path) -> str:
    """A layered seafloor model, for synthetics."""
    pyfilo.write_model(folder / "model.csv", _prism(2.0, 1.4))
    return "pyfilo forward model.csv --modes 3 --gauss 4 -o out"


def function(folder: Path) -> str:
    """A forward model of your own, as one Python function."""
    _copy(folder, "function.toml", "physics.py")
    model, depths = _prism(2.0, 1.4), np.arange(2.2, 5.9, 0.2)
    times = np.interp(depths, model.top_depth, np.cumsum([0, *(model.thickness / model.vs)[:-1]]))
    write_table(folder / "times.csv", {"x": depths, "observed": np.random.default_rng(1).normal(times, 0.05)})
    return "pyfilo invert function.toml -o out"


def orient(folder: Path) -> str:
    """Raw records of a seafloor sensor whose azimuth is unknown."""
    _copy(folder, "orient.toml", "rf.toml", "invert_stack.toml")
    pyfilo.write_model(folder / "true_model.csv", _prism(2.0, 1.4))
    write_records(folder, _prism(2.0, 1.4), events=16, azimuth=217)
    return "pyfilo orient orient.toml -o oriented"


def rf(folder: Path) -> str:
    """The same records, on to Green's functions and their inversion."""
    return f"{orient(folder)} && pyfilo rf rf.toml -o out && pyfilo invert invert_stack.toml -o posterior"


def kii(folder: Path) -> str:
    """Raw seafloor records, through H-kappa stacking to a search for a thin low-velocity zone."""
    _copy(folder, "kii_rf.toml", "kii_search.toml")
    vp, vs = [1.7, 5.8, 2.7, 6.8, 8.1], [0.425, 3.35, 1.5, 3.78, 4.7]
    density = [*density_from_vp(vp[:-1], "birch"), 3.4]
    model = pyfilo.LayeredModel([0.8, 14.2, 0.7, 6.3, 0], vp, vs, density, water_depth=2)
    pyfilo.write_model(folder / "true_model.csv", model)
    write_records(folder, model, events=24, azimuth=0, oriented=True)
    stack = "pyfilo hk rf --vp 1.7 --thickness 0.3 1.5 --vp-vs 2 6 -o hk"
    return f"pyfilo rf kii_rf.toml -o rf && {stack} && pyfilo search kii_search.toml -o search"


def hyuganada(folder: Path) -> str:
    """An array's noise, through its dispersion curve to a section across a step in the structure."""
    _copy(folder, "noise.toml", "hyuganada.toml")
    rng, mean = np.random.default_rng(1), _prism(2.0, 1.2)
    pyfilo.write_model(folder / "true_model.csv", mean)
    radius, turn = (
        np.array([0.1, 0.9, 1.0, 1.1, 2, 1.9, 2, 1.8, 2, 1.9]),
        np.radians([0, 20, 130, 260, 90, 160, 215, 275, 325, 30]),
    )
    points, names = (radius * [np.sin(turn), np.cos(turn)]).T, [f"OBS{number}" for number in range(10)]
    for day in range(4):
        records = ambient.array_noise(mean, points, 0.25, ambient.DAY, rng, [0.9, 0.1])
        records[2, 100_000 : 100_000 + 40_000 * (day == 1)] = np.nan
        records[5, 200_000:] += 1e6 * (day == 2)
        indices = np.arange(records.shape[1])
        records[7] = CubicSpline(indices, records[7])(
            np.maximum(indices - 0.3 / 0.25 * (day + indices / indices.size), 0)
        )  # 0.3 s a day
        for name, samples in zip(names, records, strict=True):
            ambient.write_miniseed(
                folder / "records" / name, name, {"MHZ": samples}, 0.25, ambient.START + day * ambient.DAY
            )
    east, north = points.T / KM_PER_DEGREE
    table = {"station": np.array(names), "latitude": 31.7 + north, "longitude": 132.2 + east / np.cos(np.radians(31.7))}
    write_table(folder / "array.csv", table)
    line = [7, 3, 2, 4]
    write_table(
        folder / "stations.csv", {key: column[line] for key, column in table.items()} | {"water_depth_km": [2.0] * 4}
    )
    for number in line:
        (folder / names[number]).mkdir()
        _write_greens(folder / names[number], _prism(2.0, 1.0 if east[number] > 0 else 1.4), rng)
    return "pyfilo noise noise.toml -o noise && pyfilo invert hyuganada.toml -o out"


def seafloor(folder: Path) -> str:
    """Pressure and motion on the seafloor, for admittance, compliance and a cleaner vertical."""
    _copy(folder, "seafloor.toml")
    vp, vs, density = 3.0, 1.4, 2.2
    model = pyfilo.LayeredModel([0], [vp], [vs], [density], water_depth=2)
    pyfilo.write_model(folder / "true_model.csv", model)
    compliance = vp**2 / (2 * density * vs**2 * (vp**2 - vs**2))
    channels = ambient.station_noise(model, 1, 2 * ambient.DAY, np.random.default_rng(1), compliance)
    ambient.write_miniseed(folder / "records", "OBS1", channels, 1, ambient.START)
    return "pyfilo seafloor seafloor.toml -o out"


def simulate(folder: Path) -> str:
    """Waves in a 3-D basin under the sea."""
    _copy(folder, "simulate.toml")

    def floor(x: Floats, y: Floats) -> Floats:
        return 1.0 + 0.06 * y + 0.02 * x

    write_surface(folder / "seafloor.nc", floor, (-6, 6), (-5, 9))
    write_surface(
        folder / "basement.nc", lambda x, y: floor(x, y) + 1.2 * np.exp(-(x**2 + (y - 3) ** 2) / 12), (-6, 6), (-5, 9)
    )
    return "pyfilo simulate simulate.toml -o out"


def _copy(folder: Path, *names: str) -> None:
    for name in names:
        shutil.copyfile(Path(__file__).with_name("files") / name, folder / name)


def _prism(water_depth: float, prism_thickness: float) -> pyfilo.LayeredModel:
    """Sediment, prism, a low-velocity zone and basement, down to 6 km."""
    thickness = [0.5, prism_thickness, 0.7, 6 - water_depth - prism_thickness - 1.2, 0]
    vp, vs = [1.9, 2.8, 2.4, 4.3, 5.05], [0.55, 1.3, 0.9, 2.5, 3.0]
    return pyfilo.LayeredModel(thickness, vp, vs, [1.86, 2.19, 2.06, 2.44, 2.54], water_depth=water_depth)


def _write_station(folder: Path, model: pyfilo.LayeredModel, seed: int) -> None:
    rng = np.random.default_rng(seed)
    _write_greens(folder, model, rng)
    frequency = np.linspace(0.12, 0.45, 12)
    velocity = rng.normal(pyfilo.dispersion(model, 1 / frequency).phase_velocity, _VELOCITY_NOISE)
    write_table(folder / "rayleigh.csv", {"frequency_hz": frequency, "phase_velocity_km_s": velocity})


def _write_greens(folder: Path, model: pyfilo.LayeredModel, rng: np.random.Generator) -> None:
    pyfilo.write_model(folder / "true_model.csv", model)
    greens = pyfilo.greens_function(model, _SLOWNESS, _DT, (-2, 12), _GAUSS)
    noise = gaussian_filter1d(rng.standard_normal(greens.time.size), 1 / (2**0.5 * _GAUSS * _DT), truncate=8)
    radial = greens.radial / greens.vertical[round(2 / _DT)] + _TRACE_NOISE * noise / noise.std()
    write_sac(folder / "radial.sac", radial, _DT, -2)
