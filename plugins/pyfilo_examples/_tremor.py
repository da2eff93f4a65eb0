"""An accretionary prism after Takemura, Yabe and Emoto (2020), at a sixth of their frequencies.

The grid's x runs north from a shallow source under the prism's toe, towards the land.
"""

from pathlib import Path
from string import Template

import numpy as np

from pyfilo.plugin_api import Floats, Frame, write_table
from pyfilo_examples._grids import write_surface

_SCALE = 6
_LAYERS = {  # density, Vp, Vs, Qp, Qs: the paper's Table 1
    "prism1": (1.95, 1.8, 0.5, 170, 100),
    "prism2": (2.07, 2.2, 0.8, 272, 160),
    "prism3": (2.15, 2.4, 1.0, 340, 200),
    "prism4": (2.25, 3.0, 1.5, 510, 300),
    "prism5": (2.35, 3.5, 2.0, 680, 400),
    "crust": (2.7, 5.8, 3.4, 680, 400),
    "oceanic2": (2.4, 5.0, 2.9, 340, 200),
    "oceanic3": (2.9, 6.8, 4.0, 510, 300),
    "slab_mantle": (3.2, 8.0, 4.7, 850, 500),
}
_SHALLOW = "depth = 6.2\nstrike = 270\ndip = 7\nrake = 116"
_RUNS = {  # lines of [model], and of the source
    "reference": ("", _SHALLOW),
    "random": ("\n[[model.random]]\nrms = 0.03\nlengths = 1.0\nshortest = 0.75\n", _SHALLOW),
    "no_prism": ("replace = { " + ", ".join(f'prism{n} = "crust"' for n in range(1, 6)) + " }\n", _SHALLOW),
    "deep": ("", "depth = 13.0\nstrike = 270\ndip = 10\nrake = 114"),
    "no_sea": ("sea = false\n", _SHALLOW),
}


def tremor(folder: Path) -> str:
    """Envelopes that a prism broadens, and a tremor's duration with and without the path. It takes minutes."""
    _write_model(folder)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 33, 2), [-2, 0, 2], indexing="ij"))
    latitude, longitude = Frame(33.2, 136.9, 0).to_geographic(x, y)
    names = [f"{'WCE'[east // 2 + 1]}{north:02}" for north, east in zip(x, y, strict=True)]
    write_table(folder / "stations.csv", {"station": names, "latitude": latitude, "longitude": longitude})

    def write(name: str, template: str, **values: object) -> None:
        text = Template((Path(__file__).with_name("files") / f"tremor_{template}").read_text(encoding="utf-8"))
        (folder / name).write_text(text.substitute(values), encoding="utf-8")

    for name, (model, source) in _RUNS.items():
        write(f"{name}.toml", "run.toml", model=model, source=source)
    write("paper_size.toml", "paper.toml", source=_SHALLOW)
    write("make_tremor.py", "records.py")
    write("stf.toml", "stf.toml")
    others = " ".join(f"--compare {name}" for name in _RUNS if name != "reference")
    commands = [f"pyfilo simulate {name}.toml -o {name}" for name in _RUNS]
    commands += [f"pyfilo envelope reference {others} --band 0.2 0.7 --smooth 3 -o envelopes"]
    return " && ".join([*commands, "python make_tremor.py", "pyfilo stf stf.toml -o out"])


def _tops(x: Floats, y: Floats) -> list[Floats]:
    ridges = np.sin(2 * np.pi * (x + 0.3 * y) / 11)
    floor = 2.8 - 0.8 * np.tanh((x - 6) / 10) + 0.12 * ridges
    plate = np.maximum(6.4 + np.tan(np.radians(7)) * x, floor + 1)
    bedrock = np.minimum(plate, 7.5 + 0.3 * np.sin(2 * np.pi * x / 17))
    prism = [floor + share * (1 - 0.2 * ridges) * (bedrock - floor) for share in (0, 0.08, 0.22, 0.42, 0.7)]
    return [*prism, bedrock, plate, plate + 2, plate + 7]


def _write_model(folder: Path) -> None:
    (folder / "model").mkdir()
    for index, name in enumerate(_LAYERS):

        def top(north: Floats, east: Floats, index: int = index) -> Floats:
            return _tops(north, east)[index]

        write_surface(folder / f"model/{name}.nc", top, (-30, 90), (-45, 45))
    columns = dict(zip(("density", "vp", "vs", "qp", "qs"), np.transpose(list(_LAYERS.values())), strict=True))
    table = {"name": np.array(list(_LAYERS)), "top": np.array([f"{name}.nc" for name in _LAYERS])} | columns
    write_table(folder / "model/layers.csv", table)
    # Q falls with frequency, so that a second of travel costs as much. The mantle would only shorten the time step.
    scaled = table | {key: columns[key] / _SCALE for key in ("qp", "qs")}
    write_table(folder / "model/scaled.csv", {key: values[:-1] for key, values in scaled.items()})
