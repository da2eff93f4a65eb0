"""A model's synthetics, as files."""

from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.io._models import read_model, write_model
from pyfilo.io._tables import write_table
from pyfilo.records._sac import write_sac
from pyfilo.runtime._folders import results_folder, write_summary
from pyfilo.waves._plane_waves import greens_function, receiver_function
from pyfilo.waves._surface_waves import Dispersion, Wave, dispersion

_TRACES = ("radial.sac", "vertical.sac", "receiver_function.sac")
_FILES = ("model.csv", "dispersion.csv", "traces.csv", *_TRACES, "report.html", "summary.json")
_MOST_MODES = 100


def forward(
    model: LayeredModel | str | Path,
    output: str | Path,
    *,
    periods: ArrayLike | None = None,
    modes: int = 1,
    slowness: float = 0.06,
    phase: str = "P",
    gauss: float = 2.5,
    dt: float = 0.05,
    window: tuple[float, float] = (-5, 25),
    water_level: float | None = None,
    flatten: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a model's dispersion curves, Green's functions and receiver function, with a report.

    `periods` in s defaults to a range that suits the model, and `modes` counts from the fundamental. The rest is as
    in `receiver_function`. The SAC files are scaled as `invert` reads them, and traces.csv to the incident wave.
    """
    from pyfilo.report._synthetics import synthetics_report

    name = "a model" if isinstance(model, LayeredModel) else Path(model).name
    model = model if isinstance(model, LayeredModel) else read_model(model)
    if not 1 <= modes <= _MOST_MODES:
        raise InputError(f"modes is {modes}; give how many, from 1 to {_MOST_MODES}")
    if periods is None:
        delay = np.sum(model.thickness / model.vs) + model.water_depth / model.water_vp or 10.0
        periods = np.geomspace(delay / 10, 10 * delay, 81)
    curves = [
        dispersion(model, periods, wave, mode, flatten=flatten) for wave in get_args(Wave) for mode in range(modes)
    ]
    greens = greens_function(model, slowness, dt, window, gauss, phase, flatten=flatten)
    ratio = receiver_function(model, slowness, dt, window, gauss, phase, water_level, flatten=flatten)
    at_zero = greens_function(model, slowness, dt, (0, 0), gauss, phase, flatten=flatten)
    direct = (at_zero.vertical if phase.upper() == "P" else at_zero.radial)[0]
    with results_folder(output, () if overwrite else _FILES) as folder:
        write_model(folder / "model.csv", model)
        write_table(folder / "dispersion.csv", _curve_columns(curves))
        traces = {"radial": greens.radial, "vertical": greens.vertical, "receiver_function": ratio.amplitude}
        write_table(folder / "traces.csv", {"time_s": greens.time.round(10), **traces})
        for file, samples in zip(
            _TRACES, (greens.radial / direct, greens.vertical / direct, ratio.amplitude), strict=True
        ):
            write_sac(
                folder / file,
                samples,
                dt,
                window[0],
                user0=gauss,
                user4=slowness,
                kuser0="pyfilo",
                kuser1=phase.upper(),
            )
        wave = f"a plane {phase.upper()} wave of slowness {slowness:g} s/km, filtered with a = {gauss:g}"
        synthetics_report(name, model, curves, greens, ratio, wave).write(folder / "report.html")
        settings = {
            "model": name,
            "periods_s": curves[0].period,
            "modes": modes,
            "slowness_s_km": slowness,
            "phase": phase,
        }
        settings |= {"gauss": gauss, "dt_s": dt, "window_s": window, "water_level": water_level, "flatten": flatten}
        write_summary(folder, {"config": settings})


def _curve_columns(curves: list[Dispersion]) -> dict[str, Any]:
    names = {"period_s": "period", "phase_velocity_km_s": "phase_velocity", "group_velocity_km_s": "group_velocity"}
    names |= {"ellipticity": "ellipticity", "admittance_km_per_gpa": "admittance"}
    columns = {
        name: np.concatenate([np.full(one.period.size, getattr(one, name)) for one in curves])
        for name in ("wave", "mode")
    }
    return columns | {name: np.concatenate([getattr(one, field) for one in curves]) for name, field in names.items()}
