"""The report of ``pyfilo orient``, which arranges the result's figures."""

from pyfilo.plugin_api import Report
from pyfilo_rf.orientation._result import SensorOrientations
from pyfilo_rf.pipeline._report import add_event_table

_MIN_TRUSTED_EVENTS = 3
_COLUMNS = {
    "station": "Station",
    "start": "From",
    "azimuth_deg": "First horizontal (°)",
    "error_95_deg": "± 95 % (°)",
    "azimuth_2_deg": "Second (°)",
    "events": "Events",
}


def orientation_report(result: SensorOrientations, recorded_rows: int) -> Report:
    """Return the report. Only the first `recorded_rows` rows are of stations that have records."""
    report, rows = Report("Sensor orientation"), result[:recorded_rows]
    for warning in result.warnings:
        report.text(warning, "warning")
    for row in (row for row in rows if row["events"] < _MIN_TRUSTED_EVENTS):
        verdict = f"{row['events']} usable event(s), too few to trust"
        if not row["events"]:
            verdict = "no usable event, and keeps any azimuth that was given"
        report.text(f"{row['station']} {row['start']} has {verdict}.", "warning")
    report.text(
        "Azimuths are clockwise from north. A vertical that is upside down, and not declared so, turns them by 180°."
    )
    report.table(list(_COLUMNS.values()), [[None if row[key] == "" else row[key] for key in _COLUMNS] for row in rows])
    for row in (row for row in rows if row["events"]):
        caption = f"{row['station']} {row['start']}: each event's estimate. A trend would mean bent paths."
        with report.figure(caption, 8, 3.4) as figure:
            result.plot_azimuths(figure.subplots(), station=row["station"], start=row["start"])
    columns = {"station": "Station", "correlation": "Correlation", "azimuth_deg": "Azimuth (°)"}
    add_event_table(report, result.events, columns)
    return report
