"""The report of an H-κ stack."""

from pyfilo.plugin_api import Report
from pyfilo_hk.stacking._phases import PHASES
from pyfilo_hk.stacking._result import HKappaResult, verdict_of


def hk_report(result: HKappaResult) -> Report:
    report, model = Report("H-κ stack"), result.best_model
    report.text(verdict_of(result), "good" if result["resolved"] else "bad")
    report.text(result["caveat"])
    for warning in result.warnings:
        report.text(warning, "warning")
    weighted_phases = zip(PHASES, result["config"]["weights"], strict=True)
    weights = ", ".join(f"{phase} {weight:g}" for phase, weight in weighted_phases if weight)
    water = f", under water with a two-way time of {result['water_delay_s']:.2f} s" if model.water_depth else ""
    report.text(
        f"{result['traces']} traces, with Vp {result['vp_km_s']:g} km/s{water}. Weights: {weights}. Errors are half "
        "of the bootstrap's 68 % interval."
    )
    for note in result["notes"]:
        report.text(note)

    report.heading("Stack")
    with report.figure("The weighted sum of the phases' amplitudes, averaged over the traces.", 9, 5.5) as figure:
        result.plot_stack(figure.subplots())
    rows = [[best["vp_vs"], best["thickness_km"], f"{best['share_of_peak']:.0%}"] for best in result["fixed_vp_vs"]]
    report.table(["Fixed Vp/Vs", "Best thickness (km)", "Height, against the peak"], rows)

    report.heading("Traces")
    caption = "In order of slowness, with the best model's arrivals: red where positive, blue where negative."
    with report.figure(caption, 10, min(3 + 0.2 * result["traces"], 12)) as figure:
        result.plot_traces(figure.subplots())
    rows = [[name, phase["delay_s"], phase["error_s"]] for name, phase in result["phases"].items()]
    report.table(["Phase", f"Delay at {result['slowness_s_km']:.4f} s/km (s)", "Error (s)"], rows)

    report.heading("Synthetic")
    caption = (
        f"The best model, processed like the data, over the half-space that fits best (Vp {model.vp[-1]:.2g} and Vs "
        f"{model.vs[-1]:.2g} km/s). What it misses comes from other structure."
    )
    with report.figure(caption, 10, 3.6) as figure:
        result.plot_fit(figure.subplots())
    return report
