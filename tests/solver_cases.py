"""The reference cases of the 3-D solver, as configs."""

import json

import numpy as np
from scipy.signal import butter, sosfilt

# The peer's interior: x, y and bottom in km. Its cells are centred on multiples of 100 m.
INTERIORS = {
    "case1_layer_elastic": ([-2.05, 7.05], [-2.05, 7.05], 4.6),
    "case2_layer_q": ([-2.05, 7.05], [-2.05, 7.05], 4.6),
    "case3_ocean_flat": ([-2.05, 6.55], [-2.05, 4.55], 4.6),
    "case4_ocean_wedge": ([-1.85, 3.05], [-1.25, 2.05], 2.8),
}


def describe(shared, name):
    return json.loads((shared / "reference/fdm" / name / "case.json").read_text())


def config_of(shared, name, folder=None, **grid):
    case, (x, y, bottom) = describe(shared, name), INTERIORS[name]
    layers = [
        {"density": layer.pop("rho")} | {key: value for key, value in layer.items() if value is not None}
        for layer in case["layers"]
    ]
    for number, plane in enumerate(case.get("layer_tops_const_x_y", [])):
        layers[number] |= {"top": write_plane(folder / f"{number}.nc", plane, case["clamp_x"], case["clamp_y"])}
    source, receivers = case["source"], case["receivers"]
    on_floor = {"W1", "W2", "W3", "W4"}
    return {
        "grid": {"x": x, "y": y, "bottom": bottom, "spacing": 0.1} | grid,
        "model": {"layer": layers},
        "time": {"duration": case["dt_s"] * (case["samples"] - 1)},
        "source": [
            dict(zip(("x", "y", "depth"), source["xyz"], strict=True))
            | {"moment": source["m0_nm"], "duration": source["duration_s"]}
            | {"tensor": [source["m"][key] for key in ("xx", "yy", "zz", "yz", "xz", "xy")]}
        ],
        "station": [
            {"name": key, "x": x, "y": y, "depth": None if key in on_floor else z}
            for key, (x, y, z) in receivers.items()
        ],
        "output": {"dt": case["dt_s"]},
    }


def write_plane(path, plane, span_x, span_y):
    """A grid of depth = a + b x + c y, in GMT's axes: its x is east."""
    import xarray

    north, east = np.linspace(*span_x, 9), np.linspace(*span_y, 9)
    depth = (("y", "x"), plane[0] + plane[1] * north[:, None] + plane[2] * east, {"units": "km", "positive": "down"})
    xarray.Dataset({"z": depth}, {"x": ("x", east, {"units": "km"}), "y": ("y", north, {"units": "km"})}).to_netcdf(
        path
    )
    return path


def table(shared, name, file="expected.csv"):
    """Return (receiver, component, time)."""
    values = np.loadtxt(shared / "reference/fdm" / name / file, delimiter=",", skiprows=1)[:, 1:]
    return values.T.reshape(-1, 3, len(values))


def misfits(computed, expected, dt, corner):
    """In per cent, by receiver, after the cases' low-pass."""
    computed, expected = (
        sosfilt(butter(4, corner, fs=1 / dt, output="sos"), traces) for traces in (computed, expected)
    )
    return 100 * np.linalg.norm(computed - expected, axis=(1, 2)) / np.linalg.norm(expected, axis=(1, 2))
