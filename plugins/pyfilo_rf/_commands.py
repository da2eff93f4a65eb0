"""The commands, which import their work when they run."""

from pathlib import Path

from pyfilo.plugin_api import Options
from pyfilo.runtime import print_result


def rf(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Make and stack receiver functions or Green's functions."""
    from pyfilo_rf.pipeline._job import process

    print_result(process(config, output, workers=workers, overwrite=overwrite, progress=True), output)


def orient(config: Options.Config, output: Options.Output = Path("out"), overwrite: Options.Overwrite = False) -> None:
    """Find sensors' azimuths from Rayleigh waves."""
    from pyfilo_rf.orientation._job import orient

    print_result(orient(config, output, overwrite=overwrite, progress=True), output)
    print(f"Station table: {output / 'stations.csv'}")
