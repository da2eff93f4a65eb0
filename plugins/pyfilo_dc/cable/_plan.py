"""The windows along the cable and the frequencies to pick, with defaults from the cable and the data."""

import math
from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_dc.cable._layout import LEAST_CHANNELS, CableLayout
from pyfilo_dc.cable._settings import WindowSettings

LEAST_CYCLES = 2.0  # of a wave over the longest offset, for it to be picked
SOFT_VELOCITY = 0.25  # km/s, typical of the slowest mode in seafloor sediment
_WINDOW_CHANNELS, _LONGEST_WINDOW = 600, 5.0  # the default window, in channels and at most in km
_WIDEST_BAND = 20.0  # the default band's top over its bottom
_MOST_VALUES = 10**8  # of the coherency, over all windows


@dataclass(frozen=True)
class WindowPlan:
    """Windows of `width` nodes that begin at the nodes `starts`. Offsets reach `lags` - 1 nodes."""

    layout: CableLayout
    settings: WindowSettings
    starts: list[int]
    width: int
    lags: int

    @property
    def longest_offset(self) -> float:
        return (self.lags - 1) * self.layout.spacing

    def along(self, start: int, values: Floats) -> Floats:
        """Return a value of each channel at each node of a window."""
        return np.interp(np.arange(start, start + self.width), self.layout.nodes, values)

    def offsets(self, start: int) -> Floats:
        """Return the mean distance in km between the nodes of a window that are 0, 1, 2 and so on apart."""
        sums = np.concatenate([[0], np.cumsum(self.along(start, self.layout.distance))])
        lag = np.arange(self.lags)
        return (sums[-1] - sums[lag] - sums[self.width - lag]) / (self.width - lag)


def plan_windows(
    layout: CableLayout, settings: WindowSettings, dt: float, longest_period: float, gather_length: float | None = None
) -> tuple[WindowPlan, list[str]]:
    """Return the windows, with the settings' defaults filled in, and warnings.

    `longest_period` is what the records' length allows, and `gather_length` the longest offset of given correlations.
    """
    spacing, nodes = layout.spacing, int(layout.nodes[-1]) + 1
    length = spacing * (nodes - 1)
    usual = min(gather_length or max(length / 3, 100 * spacing), _WINDOW_CHANNELS * spacing, _LONGEST_WINDOW, length)
    width = round((settings.window or usual) / spacing) + 1
    if width > nodes:
        raise InputError(f"cable.window is {settings.window:g} km, but the cable is {length:.4g} km long; shorten it")
    if width < LEAST_CHANNELS:
        raise InputError(
            f"a window of {spacing * (width - 1):.3g} km holds {width} channels; set cable.window to "
            f"{LEAST_CHANNELS * spacing:.3g} km or more"
        )
    stride = max(round(settings.step / spacing), 1) if settings.step else (width - 1) // 2
    steps = math.ceil((nodes - width) / stride - 0.1)  # shortened, so that the windows reach both ends
    starts = np.linspace(0, nodes - width, steps + 1).round().astype(int).tolist()
    lags = width if gather_length else 2 * width // 3  # few pairs of a window's channels are further apart
    reach, window = (lags - 1) * spacing, (width - 1) * spacing
    if len(starts) * lags * settings.points > _MOST_VALUES:
        raise InputError(f"{len(starts):,} windows are too many; lengthen cable.step, or choose a cable.stretch")
    band, warnings = _band(settings, dt, longest_period, spacing, reach, window)
    chosen = {"window": window, "step": spacing * ((nodes - width) / steps if steps else stride), "band": band}
    if settings.gauge_length is None:
        chosen["gauge_length"] = min(0.05, reach / 20)
    elif settings.gauge_length > reach / 2:
        raise InputError(f"a window of {window:.3g} km is too short for the gauge length; lengthen cable.window")
    return WindowPlan(layout, settings.model_copy(update=chosen), starts, width, lags), warnings


def _band(
    settings: WindowSettings, dt: float, longest_period: float, spacing: float, reach: float, window: float
) -> tuple[tuple[float, float], list[str]]:
    longest_wavelength = reach / LEAST_CYCLES
    soft = float(np.clip(SOFT_VELOCITY, *settings.velocity))
    lowest = max(soft / longest_wavelength, 1 / longest_period)
    low, high = settings.band or (lowest, min(0.4 / dt, soft / (2.5 * spacing), _WIDEST_BAND * lowest))
    if settings.band and high > 0.5 / dt:
        raise InputError(f"cable.band reaches {high:g} Hz, above the Nyquist frequency of {0.5 / dt:g} Hz; lower it")
    if low * longest_period < 0.999 or high < 1.2 / longest_period:
        raise InputError(
            f"the records or correlations are too short for periods above {longest_period:.3g} s; give longer ones, or "
            "raise cable.band"
        )
    if (high < 1.2 * low and not settings.band) or high * longest_wavelength < settings.velocity[0]:
        raise InputError(
            f"a window of {window:.3g} km is too short for the band: at {high:.3g} Hz it measures only waves slower "
            f"than {high * longest_wavelength:.2g} km/s. Lengthen cable.window, or raise cable.band"
        )
    if low * longest_wavelength > soft / 2:
        return (low, high), []
    return (low, high), [
        f"A window of {window:.3g} km is too short for the bottom of the band: at {low:g} Hz it measures only waves "
        f"slower than {low * longest_wavelength:.2g} km/s. One of {window * soft / low / longest_wavelength:.2g} km "
        f"would reach {soft:g} km/s."
    ]
