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
    from pyfilo.runtime import print_result
    from pyfilo_dc.noise._job import noise

    print_result(noise(config, output, workers=workers, resume=resume, overwrite=overwrite, progress=True), output)


def seafloor(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Measure admittance and compliance, and clean verticals."""
    from pyfilo.runtime import print_result
    from pyfilo_dc.seafloor._job import seafloor

    print_result(seafloor(config, output, workers=workers, overwrite=overwrite, progress=True), output)
