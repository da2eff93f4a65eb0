"""The report of ``pyfilo stf``, which arranges its result's figures."""

from pyfilo.plugin_api import Report
from pyfilo_envelope.envelopes._plots import section_height
from pyfilo_envelope.envelopes._report_parts import add_station_tables, start_report
from pyfilo_envelope.stf._result import StfResult

_SHAPE_HEADINGS = {
    "duration_s": "Duration: above half the peak amplitude (s)",
    "rate_half_width_s": "Above half the peak rate (s)",
    "duration_5_95_s": "From 5 to 95 % (s)",
    "peak_time_s": "Peak (s)",
    "centroid_time_s": "Centroid (s)",
}


def stf_report(result: StfResult) -> Report:
    report = start_report("Source time function", result)
    _add_functions(report, result)
    labels = [label for label in ("conventional", "corrected") if label in result]
    rows = ([label, *(round(float(result[label][key]), 1) for key in _SHAPE_HEADINGS)] for label in labels)
    report.table(["Estimate", *_SHAPE_HEADINGS.values()], rows)
    report.text("The amplitude is the root of the rate, so the duration is the time above a quarter of the peak rate.")
    _add_sections(report, result)
    add_station_tables(report, result, "station_fits.csv")
    return report


def _add_functions(report: Report, result: StfResult) -> None:
    caption = (
        "Left: the envelopes stacked at the source's time, and the half-value window that the conventional method "
        "uses. Right: the source time function. Thin lines are single stations, scaled to its area."
    )
    if result.corrected is not None:
        caption += (
            " The corrected function is given the same area. Its band holds 95 % of draws over the stations, and "
            "leaves out errors of the model that they share."
        )
    with report.figure(caption, 10, 4) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(2, 3))
        result.plot_stack(left)
        result.plot_source_time_function(right)


def _add_sections(report: Report, result: StfResult) -> None:
    caption = "Observed envelopes in grey, each divided by its peak."
    if result.predicted:
        caption += " In colour, each function convolved in power with the simulated envelope, and their correlation."
    estimates: list[str | None] = [*result.predicted] or [None]
    station_count = len(result.predicted.get("conventional", result.envelopes))
    with report.figure(caption, 10, section_height(station_count)) as figure:
        axes = figure.subplots(1, len(estimates), sharey=True, squeeze=False)[0]
        for ax, estimate in zip(axes, estimates, strict=True):
            result.plot_section(ax, estimate=estimate)
