"""The report of ``pyfilo noise`` for a cable."""

import math

import numpy as np

from pyfilo.plugin_api import Link, Report
from pyfilo_dc.cable._picking import LEAST_PICKS
from pyfilo_dc.cable._result import CableResult

_MOST_SPECTRA = 6


def cable_report(result: CableResult) -> Report:
    """Arrange the findings and figures as a page."""
    report, windows = Report("Noise along a cable"), result.windows
    is_usable = any(window.frequency.size >= LEAST_PICKS for window in windows)
    report.text(f"{'; '.join(result.describe())}. They come from {result['data']}.", "good" if is_usable else "bad")
    for warning in result.warnings:
        report.text(warning, "warning")
    report.heading("Along the cable")
    with report.figure("How many modes were picked in each window, at each frequency.", 10, 3.8) as figure:
        result.plot_coverage(figure.subplots())
    with report.figure("The picks of all windows. They have no mode numbers.", 10, 5) as figure:
        result.plot_picks(figure.subplots())
    report.heading("Windows")
    picked = [index for index, spectrum in enumerate(result.spectra) if spectrum]
    caption = "The picks of the sparse transform, over the plain frequency-Bessel transform with its side lobes."
    for place in np.linspace(0, len(picked) - 1, min(len(picked), _MOST_SPECTRA)).round().astype(int):
        with report.figure(caption, 10, 4.5) as figure:
            result.plot_spectrum(figure.subplots(), window=picked[place])
    rows = [
        [
            Link(window.name, f"picks/{window.name}.csv"),
            f"{window.distance:.3f}",
            None if math.isnan(window.water_depth) else window.water_depth,
            window.frequency.size,
        ]
        for window in windows
    ]
    report.table(["Window", "Distance (km)", "Water (km)", "Picks"], rows)
    return report
