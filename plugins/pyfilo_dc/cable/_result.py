"""What ``pyfilo noise`` returns for a cable."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from pyfilo import InputError
from pyfilo.plot import RED, drawing, plain_log_axis, plot_note
from pyfilo.runtime import Result
from pyfilo_dc.cable._picking import LEAST_PICKS, CableSpectrum, CableWindow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DISTANCE, _FREQUENCY, _VELOCITY = "Distance along the cable (km)", "Frequency (Hz)", "Phase velocity (km/s)"


class CableResult(Result):
    """The summary of `cable_noise` as a dict, with the picks of each window.

    Each figure is drawn on `ax` or a new Axes, which is returned.

    Attributes
    ----------
    windows : list of CableWindow
        In their order along the cable.
    """

    kind = "cable"
    stored_types: ClassVar = {"window": CableWindow, "spectrum": CableSpectrum}

    windows: list[CableWindow]
    spectra: list[CableSpectrum | None]

    def describe(self) -> list[str]:
        """Return how many picks there are, and in how many windows."""
        picks, settings = [window.frequency.size for window in self.windows], self["config"]["cable"]
        return [
            f"{sum(picks):,} picks from {settings['band'][0]:.3g} to {settings['band'][1]:.3g} Hz, along "
            f"{self['channels']:,} channels",
            f"{sum(count >= LEAST_PICKS for count in picks)} of {len(picks)} windows of {settings['window']:.3g} km "
            "can be inverted",
        ]

    def plot_spectrum(self, ax: "Axes | None" = None, *, window: int | str | None = None) -> "Axes":
        """Draw a window's picks over its plain transform.

        `window` is a name, or an index of `windows`. By default it is the one with most picks.
        """
        names = [window.name for window in self.windows]
        if window is None:
            window = int(np.argmax([window.frequency.size for window in self.windows]))
        if window not in (*names, *range(-len(names), len(names))):
            raise InputError(f"there is no window {window!r}; choose from {names[0]} to {names[-1]}, or an index")
        index = names.index(window) if isinstance(window, str) else window
        picks, spectrum = self.windows[index], self.spectra[index]
        if spectrum is None:
            return plot_note(ax, f"{picks.name} has too few live channels or correlations.")
        frequency, velocity = spectrum.frequency, spectrum.velocity
        with drawing(ax, (7.0, 4.5)) as ax:
            image = spectrum.power.T / 255
            mesh = ax.pcolormesh(frequency, velocity, image, cmap="Blues", vmin=0, vmax=1, rasterized=True)
            ax.plot(picks.frequency, picks.phase_velocity, "o", color=RED, ms=2.8, mec="white", mew=0.3, label="Picks")
            for wavelength, style, name in zip(
                spectrum.wavelengths, (":", "--"), ("Aliasing", "Resolution"), strict=True
            ):
                if frequency[-1] * wavelength > velocity[0] and frequency[0] * wavelength < velocity[-1]:
                    ax.plot(frequency, frequency * wavelength, style, color="black", lw=1, label=f"{name} limit")
            ax.set(xlabel=_FREQUENCY, ylabel=_VELOCITY, yscale="log", ylim=velocity[[0, -1]])
            ax.set_title(f"{picks.name}, at {picks.distance:.2f} km", loc="left", fontsize="medium")
            plain_log_axis(ax.yaxis)
            ax.legend(
                loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize="small", borderaxespad=0
            )
            ax.figure.colorbar(
                mesh, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label="Amplitude, over each frequency's peak"
            )
        return ax

    def plot_picks(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the picks of all windows, coloured by distance along the cable."""
        distance = np.concatenate([np.full(window.frequency.size, window.distance) for window in self.windows])
        if not distance.size:
            return plot_note(ax, "There are no picks.")
        frequency = np.concatenate([window.frequency for window in self.windows])
        velocity = np.concatenate([window.phase_velocity for window in self.windows])
        with drawing(ax, (7.0, 4.5)) as ax:
            dots = ax.scatter(frequency, velocity, s=7, c=distance, cmap="viridis", lw=0, rasterized=True)
            ax.set(xlabel=_FREQUENCY, ylabel=_VELOCITY, yscale="log")
            plain_log_axis(ax.yaxis)
            ax.figure.colorbar(dots, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=_DISTANCE)
        return ax

    def plot_coverage(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how many modes were picked, against distance along the cable and frequency."""
        from matplotlib import colormaps
        from matplotlib.ticker import MaxNLocator

        frequency = next((spectrum.frequency for spectrum in self.spectra if spectrum), None)
        if frequency is None:
            return plot_note(ax, "There are no picks.")
        counts = np.array([np.sum(window.frequency == frequency[:, None], axis=1) for window in self.windows])
        centres, half_step = np.array([window.distance for window in self.windows]), self["config"]["cable"]["step"] / 2
        centres = np.maximum.accumulate(centres)
        edges = np.concatenate([centres[:1] - half_step, (centres[1:] + centres[:-1]) / 2, centres[-1:] + half_step])
        rows, most = np.interp(np.arange(frequency.size + 1) - 0.5, np.arange(frequency.size), frequency), counts.max()
        with drawing(ax, (9.0, 4.0)) as ax:
            colours = colormaps["Blues"].resampled(max(most, 1) + 1)
            mesh = ax.pcolormesh(
                edges, rows, counts.T, cmap=colours, vmin=-0.5, vmax=max(most, 1) + 0.5, rasterized=True
            )
            ax.set(xlabel=_DISTANCE, ylabel=_FREQUENCY)
            bar = ax.inset_axes((1.02, 0, 0.03, 1))
            ax.figure.colorbar(mesh, cax=bar, label="Modes picked", ticks=MaxNLocator(integer=True))
        return ax
