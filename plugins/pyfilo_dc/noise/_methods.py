"""Cross-correlation and picking as functions of Streams and arrays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pyfilo import InputError
from pyfilo.plugin_api import load_settings
from pyfilo_dc.noise._correlations import NoiseCorrelations
from pyfilo_dc.noise._picking import PickedCurve, for_sampling, pick_curves
from pyfilo_dc.noise._plan import plan_correlation
from pyfilo_dc.noise._settings import ArrayInput, CorrelationSettings, PickingSettings
from pyfilo_dc.noise._stacking import stack_blocks
from pyfilo_dc.noise._traces import read_correlations


def correlate_noise(
    waveforms: Any,
    stations: Any = None,
    *,
    channels: str | Sequence[str] = "*Z",
    component: Literal["vertical", "horizontal"] = "vertical",
    segment: float = 3600.0,
    band: tuple[float, float] | None = None,
    max_lag: float | None = None,
    rate: float | Literal[False] | None = None,
    detrend: bool = True,
    response: bool | None = None,
    whiten: bool = True,
    one_bit: bool = True,
    max_gap: float = 0.1,
    glitch: float | Literal[False] = 30.0,
) -> NoiseCorrelations:
    """Cross-correlate the ambient noise of every pair of stations in an array.

    Each segment is detrended, tapered, corrected for polarity and response, whitened, band-passed and reduced to its
    sign. For stations a and b the result is the mean of a(t) b(t + lag) over all the segments that both recorded.

    Parameters
    ----------
    waveforms : obspy.Stream
        Continuous records, which may have gaps, overlaps and different sampling rates.
    stations : obspy.Inventory, optional
        Positions, polarities and responses. By default they come from the traces' SAC headers or ``stats.coordinates``.
    channels : str or sequence of str
        A pattern of channel codes, or several in order of preference.
    component : {"vertical", "horizontal"}
        "horizontal" gives RR and TT from each station's two horizontals, whose azimuths must be known.
    segment : float
        The length of a segment in s.
    band : tuple of float, optional
        In Hz; by default it follows from the array's size.
    max_lag : float, optional
        In s; by default the time to cross the array at 0.1 km/s.
    rate : float or False, optional
        The correlations' sampling rate in Hz; by default five times the band's top. False keeps the slowest station's.
    detrend, whiten, one_bit : bool
        Whether to take these steps.
    response : bool, optional
        Whether to remove the responses, to nm/s; by default if they are known.
    max_gap : float
        The share of a segment that may be missing, and is bridged.
    glitch : float or False
        A jump between samples this many times the usual one is removed.

    Returns
    -------
    NoiseCorrelations
        Its ``stream()`` has a trace for each pair, and its ``warnings`` say what was assumed or left out.

    See Also
    --------
    pick_dispersion : The next step.
    noise : The job, which also corrects clocks, runs in parallel and resumes.

    Examples
    --------
    The same noise reaches station B two seconds after A.

    >>> import numpy as np, obspy
    >>> ground = np.random.default_rng(0).standard_normal(6020)
    >>> stream = obspy.Stream()
    >>> for name, longitude, samples in (("A", 0.0, ground[20:]), ("B", 0.02, ground[:-20])):
    ...     header = {"station": name, "channel": "BHZ", "delta": 0.1, "sac": {"stla": 0.0, "stlo": longitude}}
    ...     stream += obspy.Trace(samples, header)
    >>> correlations = correlate_noise(stream, segment=100, band=(0.2, 2), max_lag=10)
    >>> float(correlations.lags[correlations.stacks[0].argmax()])
    2.0
    """
    records = {"waveforms": waveforms, "stations": stations, "channels": channels, "component": component}
    source = load_settings(records, ArrayInput)
    sampling = {"segment": segment, "band": band, "max_lag": max_lag, "rate": rate, "max_gap": max_gap}
    steps = {"detrend": detrend, "response": response, "whiten": whiten, "one_bit": one_bit, "glitch": glitch}
    plan, warnings = plan_correlation(source, load_settings(sampling | steps, CorrelationSettings))
    correlator = plan.correlator()
    correlations, _ = stack_blocks(plan, (correlator(*plan.task(block)) for block in plan.blocks()))
    return replace(correlations, warnings=warnings + correlations.warnings)


def pick_dispersion(
    correlations: Any,
    distances: ArrayLike | None = None,
    dt: float | None = None,
    *,
    frequencies: tuple[float, float] | None = None,
    points: int = 40,
    method: Literal["bessel", "fk"] = "bessel",
    velocity: tuple[float, float] | None = None,
    modes: int = 2,
    longest_wavelength: float | None = None,
    bootstrap: int = 200,
    seed: int = 0,
) -> list[PickedCurve]:
    """Pick the phase velocities of surface waves from noise correlations at many distances.

    In noise from all sides, the real spectrum of a correlation at distance r is a sum of J0(2πfr/c) over the modes
    (Aki 1957). Each frequency is fitted by the fewest such waves that explain it, and those are joined into ridges.
    The errors allow for a faster mode that is too close to separate, and a pick is corrected where one is clear.

    Parameters
    ----------
    correlations : array_like, NoiseCorrelations or obspy.Stream
        An array is (pair, lag), or (time, pair, lag) with independent stacks, and has lag 0 at its middle sample.
        Traces need the SAC header ``dist`` in km, or both positions; several of one pair count as times.
        An array is taken as ZZ. Correlations of RR and TT give Rayleigh and Love waves.
    distances : array_like, optional
        Of each pair in km, for an array.
    dt : float, optional
        The sample interval in s, for an array.
    frequencies : tuple of float, optional
        The lowest and highest in Hz; by default from three cycles in the longest lag to half the Nyquist frequency.
    points : int
        How many frequencies, even in their logarithm.
    method : {"bessel", "fk"}
        "fk" fits plane waves instead, which is biased for waves longer than the array.
    velocity : tuple of float, optional
        A corridor for the picks, in km/s.
    modes : int
        The most curves to return.
    longest_wavelength : float, optional
        In km; by default three times the largest distance, or twice for "fk".
    bootstrap, seed : int
        How often the times are resampled for the errors, and the seed of that. With fewer than three times, the errors
        come from the pairs' scatter alone.

    Returns
    -------
    list of PickedCurve
        The slowest first, which is taken as the fundamental mode; Love waves follow Rayleigh waves. The list is empty
        if no ridge is clear.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.special import j0
    >>> distances, frequency = np.linspace(0.3, 8, 30), np.fft.rfftfreq(801, 0.1)
    >>> spectra = j0(2 * np.pi * np.outer(distances, frequency) / 1.2) * np.exp(-((frequency / 3) ** 4))
    >>> correlations = np.fft.fftshift(np.fft.irfft(spectra, 801), axes=1)
    >>> curve = pick_dispersion(correlations, distances, 0.1, frequencies=(0.2, 1))[0]
    >>> round(float(curve.phase_velocity.mean()), 2)
    1.2
    """
    search = {"frequencies": frequencies, "points": points, "method": method, "velocity": velocity, "modes": modes}
    settings = load_settings(
        search | {"longest_wavelength": longest_wavelength, "bootstrap": bootstrap}, PickingSettings
    )
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed must be a whole number, 0 or more; got {seed!r}")
    if not (hasattr(correlations, "traces") or hasattr(correlations, "stream")):
        correlations = _from_arrays(correlations, distances, dt)
    elif distances is not None or dt is not None:
        raise InputError("distances and dt go with an array of correlations; traces carry their own")
    elif not isinstance(correlations, NoiseCorrelations):
        correlations = read_correlations(load_settings({"correlations": correlations}, ArrayInput))
        if correlations.warnings:
            raise InputError(f"not every trace can be used. {correlations.warnings[0]}")
    return pick_curves(correlations, for_sampling(settings, correlations), seed)[0]


def _from_arrays(samples: ArrayLike, distances: ArrayLike | None, dt: float | None) -> NoiseCorrelations:
    if distances is None or dt is None or not 0 < dt < np.inf:
        raise InputError(f"an array of correlations needs distances in km and a positive dt in s; got {dt=}")
    try:
        sums, distances = np.asarray(samples, float), np.asarray(distances, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"correlations and distances must be arrays of numbers: {error}") from None
    if sums.ndim not in (2, 3) or sums.shape[-2:-1] != distances.shape or not sums.size:
        raise InputError(
            f"correlations must be (pair, lag) or (time, pair, lag), with a distance for each pair; got the shapes "
            f"{sums.shape} and {distances.shape}"
        )
    if sums.shape[-1] % 2 == 0 or sums.shape[-1] < 9:
        raise InputError(f"lag 0 is the middle sample, so give an odd number of lags, 9 or more; got {sums.shape[-1]}")
    if not (np.isfinite(sums).all() and np.isfinite(distances).all() and distances.min() >= 0):
        raise InputError("correlations and distances must be finite, and no distance can be negative")
    sums, scale = sums.reshape(-1, *sums.shape[-2:]), float(np.abs(sums).max()) or 1.0
    counts, times = sums.any(axis=2).astype(float), np.full(len(sums), np.nan)
    pairs = [("", "")] * distances.size
    return NoiseCorrelations(pairs, distances, dt, (sums / scale).astype(np.float32), counts, times, scale=scale)
