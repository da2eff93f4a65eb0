"""The commands, which import their work when they run."""

from pathlib import Path

from pyfilo.plugin_api import Options


def cmt(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Find the centroid moment tensors of one event or a catalogue."""
    from pyfilo_cmt.inversion._job import cmt, describe

    summary = cmt(config, output, workers=workers, overwrite=overwrite, progress=True)
    if summary:  # else another MPI rank reports
        print("\n".join([*describe(summary), f"Report: {output / 'report.html'}"]))
