"""A subduction zone after Takemura et al. (2020), with earthquakes offshore and stations on land.

The grid's x runs along the trench, and its y towards the sea.
"""

import importlib.util
from pathlib import Path
from string import Template

import numpy as np

from pyfilo.plugin_api import Floats, Frame, moment_of, write_table
from pyfilo_examples._grids import write_surface

_FRAME = Frame(33.2, 136.6, 60)
_TRENCH, _COAST = 35.0, -70.0
_STATIONS = {
    "KII1": (-90, -80),
    "KII2": (-55, -130),
    "KII3": (-15, -85),
    "KII4": (20, -140),
    "KII5": (55, -90),
    "KII6": (90, -115),
}
_LAYERS = {  # density, Vp, Vs, Qp, Qs
    "prism": (2.2, 3.2, 1.6, 200, 100),
    "upper_crust": (2.7, 5.8, 3.4, 680, 400),
    "lower_crust": (2.8, 6.4, 3.8, 680, 400),
    "mantle": (3.2, 7.5, 4.5, 850, 500),
    "oceanic_crust": (2.8, 6.3, 3.5, 510, 300),
    "slab_mantle": (3.4, 8.0, 4.7, 850, 500),
}
_HYPOCENTRE, _ASPERITY = (-20.0, -25.0), (15.0, -15.0)
_RUPTURE_SPEED = 2.5


def nankai_cmt(folder: Path) -> str:
    """Offshore thrusts under a prism, inverted with 3-D and with 1-D Green's functions. It takes minutes."""
    _write_model(folder)
    latitude, longitude = _FRAME.to_geographic(*np.transpose(list(_STATIONS.values())))
    write_table(folder / "stations.csv", {"station": list(_STATIONS), "latitude": latitude, "longitude": longitude})
    hypocentre = _write_fault(folder / "fault.csv")
    layered = importlib.util.find_spec("pygrt") is not None

    def write(name: str, template: str, **values: object) -> None:
        text = Template((Path(__file__).with_name("files") / f"nankai_{template}").read_text(encoding="utf-8"))
        (folder / name).write_text(text.substitute(values), encoding="utf-8")

    write("greens.toml", "greens.toml")
    write("add_noise.py", "noise.py")
    thrust = "latitude = 33.24\nlongitude = 136.56\ndepth = 11.3\nmagnitude = 6.0\nstrike = 240\ndip = 12\nrake = 100"
    write("thrust.toml", "truth.toml", source=f'[[source]]\n{thrust}\nshape = "triangle"\nduration = 10.0')
    write("fault.toml", "truth.toml", source='[fault]\ntable = "fault.csv"\nshape = "triangle"')
    small = {"records": "thrust", "latitude": 33.3, "longitude": 136.5, "depth": 16.0, "durations": [0, 5, 10, 15]}
    store = 'kind = "store"\npath = "greens"'
    write("cmt.toml", "cmt.toml", **small, greens=store, compare='compare = "out_1d"\n' * layered)
    flat = f'kind = "layered"\nmodel = "land.csv"\ndepths = {list(range(4, 31, 2))}'
    write("cmt_1d.toml", "cmt.toml", **small, greens=flat, compare="")
    write(
        "cmt_fault.toml",
        "cmt.toml",
        records="fault",
        **hypocentre,
        durations=[0, 10, 20, 30, 40],
        greens=store,
        compare="",
    )
    commands = ["pyfilo greens greens.toml -o greens"]
    commands += [f"pyfilo simulate {name}.toml -o {name}" for name in ("thrust", "fault")]
    commands += ["python add_noise.py", *["pyfilo cmt cmt_1d.toml -o out_1d"] * layered]
    return " && ".join([*commands, "pyfilo cmt cmt.toml -o out", "pyfilo cmt cmt_fault.toml -o out_fault"])


def _plate(y: Floats) -> Floats:
    landward = np.maximum(_TRENCH - y, 0)
    return 5.5 + 0.05 * landward + 0.0009 * landward**2


def _tops(x: Floats, y: Floats) -> dict[str, Floats]:
    offshore = np.clip((y + 6 * np.sin(x / 40) - _COAST) / (_TRENCH - _COAST), 0, 1)
    floor, plate = 4.4 * np.sin(np.pi / 2 * offshore) ** 2, _plate(y)
    backstop = floor + 9 * offshore
    depths = floor, *(np.minimum(depth, plate) for depth in (backstop, 16, 32)), plate, plate + 7
    return dict(zip(_LAYERS, depths, strict=True))


def _write_model(folder: Path) -> None:
    cos, sin = np.cos(np.radians(_FRAME.rotation)), np.sin(np.radians(_FRAME.rotation))
    (folder / "model").mkdir()
    for name in _LAYERS:

        def top(north: Floats, east: Floats, name: str = name) -> Floats:
            return _tops(north * cos + east * sin, east * cos - north * sin)[name]

        write_surface(folder / f"model/{name}.nc", top, (-120, 200), (-180, 130))
    columns = dict(zip(("density", "vp", "vs", "qp", "qs"), np.transpose(list(_LAYERS.values())), strict=True))
    write_table(
        folder / "model/layers.csv", {"name": list(_LAYERS), "top": [f"{name}.nc" for name in _LAYERS]} | columns
    )
    write_table(folder / "land.csv", {"thickness": [16, 16, 0]} | {key: values[1:4] for key, values in columns.items()})


def _write_fault(path: Path) -> dict[str, float]:
    """Write a Mw 7 rupture that runs along the plate into one patch of large slip, and return where it starts."""
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-25, 41, 5.0), np.arange(-35, 6, 5.0)))
    slip = 0.08 + np.exp(-(((x - _ASPERITY[0]) / 12) ** 2 + ((y - _ASPERITY[1]) / 9) ** 2) / 2)
    latitude, longitude = _FRAME.to_geographic(x, y)
    start = np.hypot(x - _HYPOCENTRE[0], y - _HYPOCENTRE[1]) / _RUPTURE_SPEED
    columns = {"latitude": latitude, "longitude": longitude, "depth": _plate(y) + 1, "strike": 240 + 0 * x}
    columns |= {"dip": np.degrees(np.arctan(_plate(y - 0.5) - _plate(y + 0.5))), "rake": 100 + 0 * x}
    write_table(path, columns | {"moment": moment_of(7.0) * slip / slip.sum(), "start": start, "duration": 10 + 0 * x})
    return {key: round(float(columns[key][start.argmin()]), 2) for key in ("latitude", "longitude", "depth")}
