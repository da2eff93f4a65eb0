"""The command, which imports its work when it runs."""

from pathlib import Path

from pyfilo.plugin_api import Options
from pyfilo.runtime import print_result


def cmt(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Find the centroid moment tensors of one event or a catalogue."""
    from pyfilo_cmt.inversion._job import cmt

    print_result(cmt(config, output, workers=workers, overwrite=overwrite, progress=True), output)
