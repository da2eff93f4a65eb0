"""``pyfilo hk``: from receiver functions to a layer's thickness and Vp/Vs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo import InputError, write_model
from pyfilo.plugin_api import Floats, load_settings, results_folder, write_summary, write_table
from pyfilo.records import Waveform
from pyfilo.runtime import write_result
from pyfilo_hk.stacking._method import h_kappa_stack
from pyfilo_hk.stacking._phases import PHASES, TargetLayer, phase_weights
from pyfilo_hk.stacking._result import HKappaResult
from pyfilo_hk.stacking._sediment_reverberation import remove_sediment_reverberation
from pyfilo_hk.stacking._settings import HkSettings
from pyfilo_hk.stacking._summary import summarise
from pyfilo_hk.stacking._synthetic import fit_half_space
from pyfilo_hk.stacking._traces import Gather, read_gather

if TYPE_CHECKING:
    from obspy import Stream

_FILES = ("stack.csv", "best_model.csv", "report.html", "result.npz", "summary.json")
_NODES = (101, 601)  # fewest and most along an axis


def stack(
    files: "str | Path | Stream | Mapping[str, Any] | Sequence[Any]",
    output: str | Path | None = None,
    *,
    vp: float,
    thickness: tuple[float, float],
    vp_vs: tuple[float, float],
    water_depth: float | None = None,
    water_delay: float | None = None,
    weights: Sequence[float] | str | None = None,
    above: Sequence[Sequence[float] | str | Path | Mapping[str, Any]] = (),
    fixed_vp_vs: Sequence[float] | None = None,
    bootstrap: int = 2000,
    seed: int = 0,
    slowness: float | str | None = None,
    gauss: float | str | None = None,
    onset: float | str | None = None,
    overwrite: bool = False,
) -> HKappaResult:
    """Stack radial P receiver functions over a layer's thickness in km and Vp/Vs, and judge the peak.

    Parameters
    ----------
    files : paths, obspy.Stream or the result of pyfilo_rf.process
        Files, patterns, or folders that ``pyfilo rf`` wrote; or one station's traces with their ``stats.sac``.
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
        Known layers on top, from the top down: each (thickness, Vp, Vs), or its own stack's result or folder.
    fixed_vp_vs : sequence of float, optional
        Give the best thickness at each of these too; by default at three across the range.
    bootstrap, seed : int
        The number of times that the traces are resampled, and the seed of those draws.
    slowness, gauss, onset : float or str, optional
        As in an inversion's ``[[data]]`` table, for files whose headers do not tell.
    overwrite : bool
        Replace the results that `output` already holds.

    Returns
    -------
    HKappaResult
        The summary as a dict, with the stack as attributes and its figures as methods.

    See Also
    --------
    h_kappa_stack : The method alone, on arrays.
    """
    arguments = {name: value for name, value in locals().items() if name in HkSettings.model_fields}
    settings = load_settings(arguments, HkSettings)
    gather = read_gather(settings)
    if output is not None:
        _protect_inputs(Path(output), gather, above)
    result = _stack_gather(gather, settings)
    if output is not None:
        with results_folder(output, () if overwrite else _FILES) as folder:
            _write(folder, result)
    return result


def _stack_gather(gather: Gather, settings: HkSettings) -> HKappaResult:
    layer, waveforms = TargetLayer(settings.vp, settings.above), [trace.waveform for trace in gather.traces]
    weights = phase_weights(settings.weights, bool(gather.water_delay.any()))
    if settings.above:
        # PpSs from a layer of no thickness has the two-way time of S in the layers above.
        two_way_times = [layer.delays(0.0, 2.0, slowness, 0)[PHASES.index("PpSs")] for slowness in gather.slowness]
        waveforms, strength = remove_sediment_reverberation(waveforms, two_way_times)
        note = f"the echo of S in the layers above, of strength {strength:.2f}, was filtered out"
        gather = replace(gather, notes=[*gather.notes, note])
    stacked = h_kappa_stack(
        [waveform.samples for waveform in waveforms],
        [waveform.time for waveform in waveforms],
        gather.slowness,
        settings.vp,
        *_trial_values(settings, layer, weights, gather),
        weights=weights,
        water_delay=gather.water_delay,
        above=settings.above,
        bootstrap=settings.bootstrap,
        seed=settings.seed,
    )
    summary = summarise(stacked, layer, weights, gather, settings.fixed_vp_vs)
    summary["config"] = settings.model_dump(mode="json") | {"weights": weights.tolist()}
    rays = zip(gather.slowness, gather.water_delay, strict=True)
    delays = np.array([layer.delays(*stacked.best, slowness, water_delay) for slowness, water_delay in rays])
    best_model, fit = fit_half_space(*stacked.best, layer, gather)
    return HKappaResult(
        summary,
        thickness_grid=stacked.thickness_grid,
        vp_vs_grid=stacked.vp_vs_grid,
        _amplitude=stacked.amplitude,
        bootstrap=stacked.bootstrap,
        traces=_as_stream(waveforms, gather),
        slowness=gather.slowness,
        delays={phase: delays[:, PHASES.index(phase)] for phase in summary["phases"]},
        best_model=best_model,
        fit=fit,
    )


def _trial_values(settings: HkSettings, layer: TargetLayer, weights: Floats, gather: Gather) -> tuple[Floats, Floats]:
    """Return thicknesses and ratios so close that no phase moves by over a quarter of a half-width between two."""
    (thin, thick), (low, high) = settings.thickness, settings.vp_vs
    corners = layer.delays(np.array([thick, thin, thick]), np.array([high, high, low]), *gather.mean_ray)[weights > 0]
    steps = np.abs(corners[:, :1] - corners[:, 1:]).max(axis=0) / (gather.half_width / 4)
    counts = np.clip(100 * np.ceil(steps / 100) + 1, *_NODES).astype(int)
    return np.linspace(thin, thick, counts[0]), np.linspace(low, high, counts[1])


def _as_stream(waveforms: Sequence[Waveform], gather: Gather) -> "Stream":
    """Return the stacked traces with pyfilo's SAC headers, so that they can be read again as they are."""
    from obspy import Stream, Trace, UTCDateTime

    stream = Stream()
    for waveform, trace in zip(waveforms, gather.traces, strict=True):
        header = {"kuser0": "pyfilo", "user0": trace.gauss, "user4": trace.slowness}
        if trace.deconvolution:
            header |= trace.deconvolution.sac_header(trace.slowness, moveout=trace.is_stretched)
        header |= {name: waveform.header[name] for name in ("baz", "gcarc") if name in waveform.header}
        stats: dict[str, Any] = {
            "network": waveform.network,
            "station": waveform.station,
            "location": waveform.location,
        }
        stats |= {"channel": waveform.code, "delta": waveform.dt, "starttime": UTCDateTime(waveform.start)}
        stream.append(Trace(waveform.samples.copy(), stats | {"sac": header | {"b": waveform.start}}))
    return stream


def _protect_inputs(output: Path, gather: Gather, above: Sequence[Any]) -> None:
    """Refuse a folder whose summary and report are those of the traces, or of a layer above."""
    folder = output.resolve()
    if not (folder / "summary.json").exists():
        return
    holds_traces = any(trace.waveform.path.is_relative_to(folder) for trace in gather.traces)
    is_of_traces = holds_traces and not (folder / "stack.csv").exists()
    layer_paths = {Path(layer).resolve() for layer in above if isinstance(layer, str | Path)}
    if is_of_traces or layer_paths & {folder, folder / "summary.json"}:
        raise InputError(
            f"the results would replace the summary and report of the job's input; choose another folder than {output}"
        )


def _write(folder: Path, result: HKappaResult) -> None:
    from pyfilo_hk.stacking._report import hk_report

    report = hk_report(result)
    thickness, vp_vs = np.meshgrid(result.thickness_grid, result.vp_vs_grid, indexing="ij")
    columns = {"thickness_km": thickness.flat, "vp_vs": vp_vs.flat, "amplitude": result.amplitude.flat}
    write_table(folder / "stack.csv", columns)
    write_model(folder / "best_model.csv", result.best_model)
    report.write(folder / "report.html")
    write_result(folder, result)
    write_summary(folder, result)
