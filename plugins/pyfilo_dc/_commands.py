"""The commands, which import their work when they run."""

from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import Options


def noise(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    resume: Options.Resume = False,
    overwrite: Options.Overwrite = False,
) -> None:
    """Pick dispersion from the noise on an array or a cable."""
    from pyfilo.plugin_api import Settings, load_settings
    from pyfilo.runtime import print_result
    from pyfilo_dc.cable._settings import ArrayOrCableSettings, CableSettings

    settings: Settings = load_settings(config, ArrayOrCableSettings)
    if isinstance(settings, CableSettings):
        from pyfilo_dc.cable._job import cable_noise

        if resume:
            raise InputError("a cable's run keeps no blocks to resume from; pass --overwrite")
        print_result(cable_noise(config, output, workers=workers, overwrite=overwrite, progress=True), output)
    else:
        from pyfilo_dc.noise._job import noise

        print_result(noise(config, output, workers=workers, resume=resume, overwrite=overwrite, progress=True), output)


def check_noise(settings: Any) -> list[str]:
    """Return what ``pyfilo check`` says of the config of an array or a cable."""
    from pyfilo_dc.cable._job import check_cable
    from pyfilo_dc.cable._settings import CableSettings
    from pyfilo_dc.noise._job import check_noise

    return check_cable(settings) if isinstance(settings, CableSettings) else check_noise(settings)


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
