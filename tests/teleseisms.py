"""Helpers for the tests of receiver functions and orientation, which run on synthetic teleseismic records."""

import csv
import shutil

import numpy as np
import obspy

import pyfilo
import pyfilo_rf
from pyfilo.plugin_api import read_waveform

SEAFLOOR = pyfilo.LayeredModel([3, 0], [2.6, 3.6], [1.2, 2], [2, 2.3], water_depth=3)
LAND = pyfilo.LayeredModel([30, 0], [6.2, 7.9], [3.5, 4.4], [2.8, 3.3])
SEDIMENT = {"vp": 2.6, "thickness": (2, 4), "vp_vs": (1.8, 2.6)}
TABLE = "station,latitude,longitude,azimuth,azimuth_2,vertical_polarity,start,end\n"


def inputs(folder, stations="known.csv", **more):
    return {"waveforms": folder / "records", "stations": folder / stations, "events": folder / "events.csv"} | more


def run(config, folder):
    summary = pyfilo_rf.process(config, folder, workers=1, overwrite=True)
    return summary, list(csv.DictReader((folder / "events.csv").read_text().splitlines()))


def radial(config, folder):
    run(config, folder)
    return read_waveform(folder / "stack_radial.sac").samples


def rewrite(source, folder, change):
    shutil.copytree(source, folder, dirs_exist_ok=True)
    for number, path in enumerate(sorted((folder / "records").iterdir())):
        stream = obspy.read(path)
        for trace in stream:
            trace.data = trace.data.astype(float)
        change(number, stream)
        stream.write(path, "MSEED", encoding="FLOAT64")


def turn(stream, angle, codes=("BH1", "BH2")):
    first, second = (stream.select(channel=code)[0] for code in ("BH1", "BH2"))
    turned = (first.data + 1j * second.data) * np.exp(-1j * np.radians(angle))
    first.data, second.data = turned.real.copy(), turned.imag.copy()
    first.stats.channel, second.stats.channel = codes


def contents(folder):
    return {
        path: path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and "failed_run" not in path.parts
    }
