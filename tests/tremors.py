"""Records whose envelopes are known, as SAC files."""

import csv

import numpy as np

from pyfilo.plugin_api import write_sac

DT = 0.04
TIME = np.arange(-30, 90, DT)


def write_station(folder, name, rows, distance=20.0, file=None, start=TIME[0], **header):
    folder.mkdir(exist_ok=True)
    header = {"kstnm": name, "o": 0.0, "dist": distance, "az": 3 * distance, "evdp": 6.0, "kuser0": "m/s"} | header
    header = {key: value for key, value in header.items() if value is not None}
    for component, row in zip("ZNE", rows, strict=False):
        path = folder / f"{file or name}.{component}.sac"
        write_sac(path, row, DT, start, kcmpnm=f"BH{component}", lcalda=False, **header)
    return folder


def tone(amplitude):
    """Three components in the band's middle, whose squares sum to the amplitude's at every instant."""
    return [amplitude * np.sqrt(2 / 3) * np.cos(2 * np.pi * (2.3 * TIME + turn / 3)) for turn in range(3)]


def bell(centre, sigma):
    return np.exp(-0.5 * ((TIME - centre) / sigma) ** 2)


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
