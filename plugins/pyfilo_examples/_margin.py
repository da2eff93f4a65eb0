"""One margin for the whole chain. Land lies to the west, and the trench to the east."""

from pathlib import Path
from string import Template
from typing import Any

import numpy as np

import pyfilo
from pyfilo.plugin_api import Floats, Frame, write_table
from pyfilo_examples import _ambient as ambient
from pyfilo_examples._earthquakes import SeafloorStation, write_events

_FRAME = Frame(33.0, 136.0)
_SITES = {"OBS1": (-3, 4), "OBS2": (16, 9), "OBS3": (-15, 17)}  # km north and east
_RECORDERS = {"LAND1": (17, -20), "LAND2": (-15, -21), "OBS2": _SITES["OBS2"], "OBS3": _SITES["OBS3"]}
_LAYERS = ("sediment", "prism", "basement")
_ROCKS: dict[str, list[float]] = {  # Vp and density follow Brocher (2005)
    "density": [1.89, 2.25, 2.6],
    "vp": [1.96, 3.13, 5.4],
    "vs": [0.6, 1.6, 3.2],
    "qp": [200, 500, 680],
    "qs": [100, 300, 400],
}
_ARRAY = (0, 0.7, 0.9, 1.1, 2.0, 1.8, 2.0, 1.9), (0, 20, 130, 260, 80, 170, 230, 320)  # km and degrees from a site


def margin(folder: Path, seed: int = 1) -> str:
    """The whole chain, from seafloor records through a 3-D model to a moment tensor. It takes minutes."""

    def write(name: str, template: str, **values: object) -> None:
        text = Template((Path(__file__).with_name("files") / f"margin_{template}").read_text(encoding="utf-8"))
        (folder / name).write_text(text.substitute(values), encoding="utf-8")

    _write_model(folder / "truth")
    sites = [_site(name, azimuth) for name, azimuth in zip(_SITES, (217, 40, 123), strict=True)]
    write_events(folder, sites, events=12, seed=seed)
    columns = {
        "water_depth_km": [site.model.water_depth for site in sites],
        "basement_km": [site.model.top_depth[-1] for site in sites],
        "azimuth": [site.azimuth for site in sites],
    }
    write_table(folder / "stations.csv", _positions(_SITES) | columns)
    write_table(folder / "recorders.csv", _positions(_RECORDERS))
    rng = np.random.default_rng(seed)
    for site in sites:
        pyfilo.write_model(folder / f"truth/{site.name}.csv", site.model)
        _write_array(folder / "arrays" / site.name, site, rng)
        write(f"noise_{site.name}.toml", "noise.toml", site=site.name)
    for name in ("rf.toml", "invert.toml", "prism.toml", "greens.toml", "earthquake.toml", "add_noise.py", "cmt.toml"):
        write(name, name)
    commands = [
        "pyfilo rf rf.toml -o rf",
        *(f"pyfilo noise noise_{name}.toml -o noise/{name}" for name in _SITES),
        "pyfilo invert invert.toml -o posteriors",
        "pyfilo prism prism.toml -o prism",
        "pyfilo greens greens.toml -o greens",
        "pyfilo simulate earthquake.toml -o earthquake",
        "python add_noise.py",
        "pyfilo cmt cmt.toml -o cmt",
    ]
    return " && ".join(commands)


def _tops(north: Floats, east: Floats) -> Floats:
    """Return the depths of the seafloor, the prism and the basement."""

    def ramp(share: Floats) -> Floats:
        return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2

    offshore = (east + 14 + 2 * np.sin(north / 12)) / 40
    floor, fill = 3.2 * ramp(offshore), 3.0 * ramp(offshore / 0.4) - 1.5 * ramp((offshore - 0.4) / 0.6)
    sediment = np.clip(0.3 + 0.6 * np.minimum(offshore, 1) + 0.004 * north, 0, fill)
    return np.array([floor, floor + sediment, floor + fill])


def _site(name: str, azimuth: float) -> SeafloorStation:
    place = np.array(_SITES[name], float)
    tops, (latitude, longitude) = _tops(*place).round(2), _FRAME.to_geographic(*place)
    vp, vs, density = _ROCKS["vp"], _ROCKS["vs"], _ROCKS["density"]
    model = pyfilo.LayeredModel([*np.diff(tops), 0], vp, vs, density, water_depth=tops[0])
    return SeafloorStation(name, float(latitude), float(longitude), model, azimuth)


def _positions(places: dict[str, tuple[int, int]]) -> dict[str, Any]:
    latitude, longitude = _FRAME.to_geographic(*np.transpose(list(places.values())))
    return {"station": list(places), "latitude": latitude, "longitude": longitude}


def _write_model(folder: Path) -> None:
    import xarray

    folder.mkdir()
    latitude, longitude = np.linspace(32.6, 33.4, 81), np.linspace(135.5, 136.5, 101)
    tops = _tops(*_FRAME.to_xy(*np.meshgrid(latitude, longitude, indexing="ij")))
    for name, top in zip(_LAYERS, tops, strict=True):
        depth = (("lat", "lon"), top, {"units": "km", "positive": "down"})
        xarray.Dataset({"z": depth}, {"lat": latitude, "lon": longitude}).to_netcdf(folder / f"{name}.nc")
    write_table(folder / "layers.csv", {"name": list(_LAYERS), "top": [f"{name}.nc" for name in _LAYERS]} | _ROCKS)


def _write_array(folder: Path, site: SeafloorStation, rng: np.random.Generator) -> None:
    radius, turn = np.array(_ARRAY[0]), np.radians(_ARRAY[1])
    east, north = radius * np.sin(turn), radius * np.cos(turn)
    names = [f"{site.name}{letter}" for letter in "ABCDEFGH"]
    records = ambient.array_noise(site.model, np.column_stack([east, north]), 0.4, ambient.DAY, rng, [1])
    for name, samples in zip(names, records, strict=True):
        ambient.write_miniseed(folder / "records", name, {"MHZ": samples}, 0.4, ambient.START)
    latitude, longitude = Frame(site.latitude, site.longitude).to_geographic(north, east)
    write_table(folder / "stations.csv", {"station": names, "latitude": latitude, "longitude": longitude})
