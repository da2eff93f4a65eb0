"""The commands, which import their work when they run."""

from pathlib import Path

from pyfilo.plugin_api import Options


def noise(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    resume: Options.Resume = False,
    overwrite: Options.Overwrite = False,
) -> None:
    """Correlate an array's noise, and pick its dispersion curve."""
    from pyfilo_dc.noise._job import noise

    summary = noise(config, output, workers=workers, resume=resume, overwrite=overwrite, progress=True)
    if summary:  # else another MPI rank reports
        for one in summary["modes"]:
            print("Mode {mode}: {points} points, {from_hz:.3g}-{to_hz:.3g} Hz, in {file}".format(**one))
        print("\n".join([*(f"Warning: {one}" for one in summary["warnings"]), f"Report: {output / 'report.html'}"]))


def seafloor(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Measure admittance and compliance, and clean verticals."""
    from pyfilo_dc.seafloor._job import seafloor

    summary = seafloor(config, output, workers=workers, overwrite=overwrite, progress=True)
    if summary:
        for one in summary.get("stations", {"": summary}).values():
            print(
                "{station}: {admittance_points} points of admittance, {compliance_points} of compliance".format(**one)
            )
            for warning in one["warnings"]:
                print(f"Warning: {warning}")
        for warning in summary["warnings"] if "stations" in summary else ():
            print(f"Warning: {warning}")
        print(f"Report: {output / 'report.html'}")
