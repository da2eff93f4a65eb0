"""``pyfilo hk``: from receiver functions to a layer's thickness and Vp/Vs."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import pyfilo
from pyfilo.plugin_api import (
    Floats,
    ModelBatch,
    density_from_vp,
    load_settings,
    random_stream,
    results_folder,
    write_summary,
    write_table,
)
from pyfilo_hk.stacking._method import PHASES, Layer, Stack, doubts, stack_traces, without_ringing
from pyfilo_hk.stacking._settings import HkSettings
from pyfilo_hk.stacking._traces import WATER_VP, Traces, read_traces

_FILES = ("stack.csv", "best_model.csv", "report.html", "summary.json")
_LAND_WEIGHTS, _SEA_WEIGHTS = (0.7, 0.2, 0.1), (0.5, 0.05, 0.05, 0.2, 0.2)
_NODES = (101, 601)  # fewest and most along an axis
_CAVEAT = (
    "The errors are only the bootstrap's scatter. They leave out the error of Vp, and the bias from arrivals that "
    "overlap, which can be many times larger."
)


def stack(
    files: str | Path | Sequence[str | Path],
    output: str | Path | None = None,
    *,
    vp: float,
    thickness: tuple[float, float],
    vp_vs: tuple[float, float],
    water_depth: float | None = None,
    water_delay: float | None = None,
    weights: Sequence[float] | str | None = None,
    above: Sequence[Sequence[float] | str | Path] = (),
    fixed_vp_vs: Sequence[float] | None = None,
    bootstrap: int = 2000,
    seed: int = 0,
    slowness: float | str | None = None,
    gauss: float | str | None = None,
    onset: float | str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Stack radial P receiver functions over a layer's thickness in km and Vp/Vs, and return the summary.

    Parameters
    ----------
    files : paths
        Files, patterns, or folders that ``pyfilo rf`` wrote.
    output : path, optional
        The folder for results. By default nothing is written.
    vp : float
        The layer's, in km/s.
    thickness, vp_vs : (float, float)
        The ranges to search.
    water_depth, water_delay : float, optional
        In km, or as the two-way time in s. By default, the delay that ``pyfilo rf`` measured, or else land.
    weights : sequence of float, optional
        Of Ps, PpPs, PpSs, and perhaps PsSs and PpPs+w. Give them positive: the signs are known.
    above : sequence
        Known layers on top, from the top down: each (thickness, Vp, Vs), or the folder of its own stack.
    fixed_vp_vs : sequence of float, optional
        Give the best thickness at each of these too; by default at three across the range.
    bootstrap, seed : int
    slowness, gauss, onset : float or str, optional
        As in an inversion's ``[[data]]`` table, for files whose headers do not tell.
    """
    given = {name: value for name, value in locals().items() if name in HkSettings.model_fields}
    settings = load_settings(given | {"files": [files] if isinstance(files, str | Path) else list(files)}, HkSettings)
    traces, layer = read_traces(settings), Layer(settings.vp, settings.above)
    if output is not None:
        _spare_inputs(Path(output), traces.paths, above)
    at_sea = bool(traces.water_delay.any())
    used = np.array([*(settings.weights or (_SEA_WEIGHTS if at_sea else _LAND_WEIGHTS)), 0, 0][: len(PHASES)])
    if used[-1] and not at_sea:
        raise pyfilo.InputError("PpPs+w has a weight, but there is no water; give water_depth or water_delay")
    samples, notes = [one.observed for one in traces.sets], list(traces.notes)
    if settings.above:
        echoes = [layer.delays(0.0, 2.0, one, 0)[PHASES.index("PpSs")] for one in traces.slowness]
        samples, strength = without_ringing([(one.x, one.observed) for one in traces.sets], np.array(echoes))
        notes.append(f"the echo of S in the layers above, of strength {strength:.2f}, was filtered out")
    typical = float(traces.slowness.mean()), float(traces.water_delay.mean())
    grid = _grid(settings, layer, used, typical, traces.half_width)
    rows = list(zip([one.x for one in traces.sets], samples, traces.slowness, traces.water_delay, strict=True))
    found = stack_traces(rows, layer, grid, used, settings.bootstrap, random_stream(settings.seed))
    summary = _summary(found, layer, used, typical, traces, settings) | {"notes": [f"Note: {one}." for one in notes]}
    summary |= {"warnings": [f"{one}." for one in traces.warnings], "caveat": _CAVEAT}
    summary["config"] = settings.model_dump(mode="json") | {"weights": used.tolist()}
    if output is not None:
        from pyfilo_hk.stacking._report import hk_report

        model, synthetic = _best_model(found, layer, traces)
        with results_folder(output, () if overwrite else _FILES) as folder:
            report = hk_report(describe(summary), summary, found, layer, traces, samples, model, synthetic)
            nodes = found.at(np.arange(found.amplitude.size))
            write_table(
                folder / "stack.csv", {"thickness_km": nodes[0], "vp_vs": nodes[1], "amplitude": found.amplitude.flat}
            )
            pyfilo.write_model(folder / "best_model.csv", model)
            report.write(folder / "report.html")
            write_summary(folder, summary)
    return summary


def _spare_inputs(output: Path, paths: Sequence[Path], above: Sequence[Sequence[float] | str | Path]) -> None:
    """Refuse a folder whose summary and report are those of the traces, or of a layer above."""
    folder = output.resolve()
    if not (folder / "summary.json").exists():
        return
    holds_traces = not (folder / "stack.csv").exists() and any(path.is_relative_to(folder) for path in paths)
    layers = {Path(one).resolve() for one in above if isinstance(one, str | Path)}
    if holds_traces or layers & {folder, folder / "summary.json"}:
        raise pyfilo.InputError(
            f"the results would replace the summary and report of the job's input; choose another folder than {output}"
        )


def describe(summary: Mapping[str, Any]) -> str:
    def value(key: str, error: str) -> str:
        return f"{summary[key]:.3g}" + (f" ± {summary[error]:.2g}" if summary[error] is not None else "")

    found = f"{value('thickness_km', 'thickness_error_km')} km thick, with Vp/Vs {value('vp_vs', 'vp_vs_error')}"
    if summary["resolved"]:
        return f"The layer is {found}."
    return f"The layer is not resolved: {'; '.join(summary['doubts'])}. The highest peak is {found}."


def _grid(
    settings: HkSettings, layer: Layer, weights: Floats, typical: tuple[float, float], half_width: float
) -> tuple[Floats, Floats]:
    """Return nodes so close that no phase moves by more than a quarter of a pulse's half-width between two."""
    (thin, thick), (low, high) = settings.thickness, settings.vp_vs
    corners = layer.delays(np.array([thick, thin, thick]), np.array([high, high, low]), *typical)[weights > 0]
    steps = np.abs(corners[:, :1] - corners[:, 1:]).max(axis=0) / (half_width / 4)
    counts = np.clip(100 * np.ceil(steps / 100) + 1, *_NODES).astype(int)
    return np.linspace(thin, thick, counts[0]), np.linspace(low, high, counts[1])


def _summary(
    found: Stack, layer: Layer, weights: Floats, typical: tuple[float, float], traces: Traces, settings: HkSettings
) -> dict[str, Any]:
    reasons = doubts(
        found, layer.delays(found.thickness[:, None], found.vp_vs, *typical)[weights > 0], traces.half_width
    )
    thickness, vp_vs = found.best
    summary: dict[str, Any] = {"thickness_km": thickness, "vp_vs": vp_vs, "resolved": not reasons, "doubts": reasons}
    drawn = found.at(found.draws)
    for name, unit, values in zip(("thickness", "vp_vs"), ("_km", ""), drawn, strict=True):
        axis = getattr(found, name)
        summary[f"{name}_error{unit}"] = max(float(_spread(values)), (axis[1] - axis[0]) / 2) if values.size else None
        summary[f"{name}_95{unit}"] = np.percentile(values, [2.5, 97.5]).tolist() if values.size else None
    # The traces share errors that no resampling shows, so a delay is never surer than a fifth of a half-width.
    scatter = _spread(layer.delays(*drawn, *typical)) if found.draws.size else np.full(5, traces.half_width)
    pairs = zip(layer.delays(thickness, vp_vs, *typical), np.hypot(scatter, traces.half_width / 5), strict=True)
    phases = [{"delay_s": float(delay), "error_s": float(error)} for delay, error in pairs]
    summary["phases"] = {
        name: one for index, (name, one) in enumerate(zip(PHASES, phases, strict=True)) if index < 3 or weights[index]
    }
    summary["fixed_vp_vs"] = [_at_ratio(found, one) for one in settings.fixed_vp_vs or _round_ratios(*settings.vp_vs)]
    summary |= {"vp_km_s": layer.vp, "vs_km_s": layer.vp / vp_vs, "traces": len(traces.sets)}
    summary |= {"slowness_s_km": typical[0], "water_delay_s": typical[1] or None}
    return summary | {"sources": sorted({source for one in traces.sets for source in one.sources})}


def _spread(draws: Floats) -> Floats:
    """Return half of the 68 % interval: a standard deviation that a few draws on another ridge do not swell."""
    return np.ptp(np.percentile(draws, [16, 84], axis=-1), axis=0) / 2


def _round_ratios(low: float, high: float) -> list[float]:
    digits = -math.floor(math.log10((high - low) / 4))
    return [round(low + (high - low) * quarter / 4, digits) for quarter in (1, 2, 3)]


def _at_ratio(found: Stack, vp_vs: float) -> dict[str, float]:
    column = np.array([np.interp(vp_vs, found.vp_vs, row) for row in found.amplitude])
    share = column.max() / max(found.amplitude.max(), 1e-300)
    return {"vp_vs": vp_vs, "thickness_km": float(found.thickness[column.argmax()]), "share_of_peak": float(share)}


def _best_model(found: Stack, layer: Layer, traces: Traces) -> tuple[pyfilo.LayeredModel, Floats]:
    """Return the layer over the half-space that fits best, and its synthetic for the trace of middle slowness."""
    middle = int(np.argsort(traces.slowness)[len(traces.sets) // 2])
    data, slowness = traces.sets[middle], traces.slowness[middle]
    water = traces.water_delay[middle] / (2 * np.sqrt(WATER_VP**-2 - slowness**2))
    thickness, vp_vs = found.best
    models = []
    for vs in np.linspace(1.05 * layer.vp / vp_vs, max(4.9, 1.3 * layer.vp / vp_vs), 30):
        vp = min(max(1.75 * vs, 1.05 * layer.vp), 0.95 / max(slowness, 0.05))
        rows = np.array([*layer.above, (thickness, layer.vp, layer.vp / vp_vs), (0, vp, min(vs, vp / 1.5))]).T
        models.append(pyfilo.LayeredModel(rows[0], rows[1], rows[2], density_from_vp(rows[1]), water_depth=water))
    assert data.forward
    synthetics = data.forward(ModelBatch.of(models))
    mean = np.mean([np.interp(data.x, one.x, one.observed) for one in traces.sets], axis=0)
    best = int(np.argmin(np.nan_to_num(np.sum((synthetics - mean) ** 2, axis=1), nan=np.inf)))
    return models[best], np.array([data.x, synthetics[best], mean])
