"""The prism builder, from a config to its files."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.config._loading import Config, ConfigSource, read_config
from pyfilo.earth.volume._gridded import Surface
from pyfilo.fdm.plan._prism import Prism, build_prism
from pyfilo.io._grids import write_surface
from pyfilo.io._layer_tables import write_layer_table
from pyfilo.runtime._folders import folder_name, results_folder, to_json, write_summary


def prism(config: ConfigSource, output: str | Path, overwrite: bool = False) -> dict[str, Any]:
    """Build a layered accretionary prism from 1-D profiles, and return the contents of summary.json.

    It writes a grid for each layer's top, layers.csv for the ``[model]`` table of a simulation, and a report.
    """
    from pyfilo.report._prism import prism_report

    built = build_prism(read_config(config))
    layers = built.model.layers
    tops = [f"{folder_name(one.name)}.nc" if isinstance(one.top, Surface) else one.top for one in layers]
    names = ["layers.csv", "report.html", "summary.json", *(top for top in tops if isinstance(top, str))]
    read = {path.resolve() for path in built.inputs}
    clashes = {name: Path(output, name) for name in names if Path(output, name).resolve() in read}
    with results_folder(output, () if overwrite else names, inputs=clashes) as folder:
        report, summary = prism_report(built), _summary(built)
        (folder / "summary.json").unlink(missing_ok=True)  # it marks the folder as complete
        for layer, top in zip(layers, tops, strict=True):
            if isinstance(layer.top, Surface):
                write_surface(folder / str(top), layer.top.axes, layer.top.depth)
        write_layer_table(folder / "layers.csv", layers, tops)
        report.write(folder / "report.html")
        write_summary(folder, summary)
    return json.loads(to_json(summary))


def check_prism(source: Config) -> list[str]:
    built = build_prism(source)
    nodes = f"{built.axes.east.size} by {built.axes.north.size} nodes"
    names = ", ".join(layer.name for layer in built.model.layers)
    return [f"{len(built.sites)} stations; {nodes}; layers: {names}", *(f"Warning: {one}" for one in built.warnings)]


def _summary(built: Prism) -> dict[str, Any]:
    names = [layer.name for layer in built.model.layers]
    thickness = np.diff(built.bottoms, prepend=0)
    return {
        "layers": names,
        "prism_layers": names[: thickness.shape[1]],
        "thickness_km": {site.name: row for site, row in zip(built.sites, thickness, strict=True)},
        "warnings": built.warnings,
        "config": built.settings.model_dump(),
    }
