"""Correlations as MSNoise and NoisePy lay them out."""

import netCDF4
import numpy as np
import obspy
import pytest

from pyfilo import InputError
from pyfilo.plugin_api import load_settings, write_sac
from pyfilo_dc.noise._settings import ArrayInput
from pyfilo_dc.noise._traces import read_correlations

LAGS = np.arange(-200, 201) / 10
PEAK_LAGS = {"ZZ": 5, "RR": 7, "TT": 9}
STATIONS = {"station": ["OBS1", "OBS2", "OBS10"], "x": [0, 1000, 6000], "y": [0, 0, 0]}


def pulse(components):
    return np.exp(-((LAGS - PEAK_LAGS[components]) ** 2)).astype("f4")


def msnoise(root, extension="SAC", stack="REF", names=("XX_OBS2_XX_OBS10",)):
    for components in PEAK_LAGS:
        for name in names:
            path = root / "STACKS/01" / stack / components / f"{name}.{extension}"
            path.parent.mkdir(parents=True, exist_ok=True)
            header = {"delta": 0.1, "starttime": obspy.UTCDateTime(-20), "station": "XX_OBS2_"}
            obspy.Trace(pulse(components), header).write(str(path), extension)


def msnoise_days(root):
    msnoise(root, "MSEED", "001_DAYS", [f"XX_OBS2_XX_OBS10/2020-01-0{day}" for day in (1, 2)])


def noisepy_sac(root):
    for components in PEAK_LAGS:
        write_sac(root / f"XX.OBS2_XX.OBS10_{components}.SAC", pulse(components), 0.1, -20)


def noisepy_asdf(root):
    with netCDF4.Dataset(root / "XX.OBS2_XX.OBS10.h5", "w") as file:
        file.createDimension("lag", LAGS.size)
        for components in PEAK_LAGS:
            variable = file.createVariable(f"/AuxiliaryData/Allstack_linear/{components}", "f4", "lag")
            variable[:], variable.dt = pulse(components), 0.1


def in_headers(root):
    for number, components in enumerate(PEAK_LAGS):
        write_sac(
            root / f"{number}.sac", pulse(components), 0.1, -20, kevnm="ABC.OBS10", kstnm="OBS2", kcmpnm=components
        )


def read(root, **keys):
    return read_correlations(load_settings({"correlations": root, "stations": STATIONS, **keys}, ArrayInput))


@pytest.mark.parametrize("write", [msnoise, msnoise_days, noisepy_sac, noisepy_asdf, in_headers])
def test_components_are_kept_apart(tmp_path, write):
    write(tmp_path)
    for keys, components in (({}, "ZZ"), ({"channels": "TT"}, "TT")):
        correlations = read(tmp_path, **keys)
        assert (correlations.pairs, correlations.distances.tolist()) == ([("OBS10", "OBS2")], [5])
        stack = correlations.stream()[0].data
        assert stack / stack.max() == pytest.approx(pulse(components), abs=1e-3)
        assert "are left out; channels chooses" in correlations.warnings[0]
    with pytest.raises(InputError, match="set channels to one"):
        read(tmp_path, channels="*")


def test_msnoises_reference_is_not_stacked_with_its_days(tmp_path):
    msnoise(tmp_path)
    msnoise_days(tmp_path)
    with pytest.raises(InputError, match=r"001_DAYS and .*REF, which repeat the same records"):
        read(tmp_path)
