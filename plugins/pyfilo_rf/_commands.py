"""The commands, which import their work when they run."""

import math
from pathlib import Path

from pyfilo.plugin_api import Options


def rf(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Make and stack receiver functions or Green's functions."""
    from pyfilo_rf.pipeline._job import process

    summary = process(config, output, workers=workers, overwrite=overwrite)
    if not summary:  # another MPI rank reports
        return
    for one in summary.get("stations", {"": summary}).values():
        water = f"; the water's two-way time is {one['water_delay_s']:.2f} s" if one["water_delay_s"] else ""
        print(f"{one['station']}: {one['kept']} events kept and {one['dropped']} dropped{water}")
        for warning in one["warnings"]:
            print(f"Warning: {warning}")
    print(f"Report: {output / 'report.html'}")


def orient(config: Options.Config, output: Options.Output = Path("out"), overwrite: Options.Overwrite = False) -> None:
    """Find sensors' azimuths from Rayleigh waves."""
    from pyfilo_rf.orientation._job import orient

    for row in orient(config, output, overwrite=overwrite):
        error = f" ± {row['error_95_deg']:.1f}" if row["events"] > 1 else ""
        found = (
            f"{row['azimuth_deg']:.1f}{error}° from {row['events']} event(s)" if row["events"] else "no usable event"
        )
        if not row["events"] and math.isfinite(row["azimuth_deg"]):
            found += f"; the given {row['azimuth_deg']:.1f}° is kept"
        print(f"{row['station']} {row['start']}".strip() + f": {found}")
    print(f"Station table: {output / 'stations.csv'}\nReport: {output / 'report.html'}")
