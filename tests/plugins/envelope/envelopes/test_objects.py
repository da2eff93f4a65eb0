"""Objects in place of files, and what is said of records that are not fully described."""

import numpy as np
import pytest

import pyfilo
from pyfilo import InputError
from pyfilo_envelope import envelope, stf
from tremors import ORIGIN, bell, catalog, inventory_of, station_stream, tone

pytestmark = pytest.mark.usefixtures("undrawn")
GAINS = {"A": 1e9, "B": 4e9}


@pytest.fixture
def counts():
    """Peaks of 1 µm/s."""
    return station_stream("A", tone(1e3 * bell(20, 4))) + station_stream("B", tone(4e3 * bell(23, 5)))


def column(result, key):
    return [row[key] for row in result["stations"]]


def test_objects_give_what_their_files_do_and_write_nothing(counts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    objects, before = {"stations": inventory_of(GAINS), "events": catalog()}, counts.copy()
    in_memory = envelope(counts, **objects), stf({"records": {"waveforms": counts} | objects})
    assert counts == before
    assert not list(tmp_path.iterdir())
    assert column(in_memory[0], "peak") == pytest.approx([1e-6, 1e-6], rel=0.01)
    assert column(in_memory[0], "distance_km") == pytest.approx([11.132, 22.264], abs=1e-3)
    assert in_memory[0].reference_time == ORIGIN.timestamp
    assert in_memory[0].warnings == []
    counts.write("records.mseed")
    objects["stations"].write("stations.xml", "STATIONXML")
    objects["events"].write("events.xml", "QUAKEML")
    files = {"stations": "stations.xml", "events": "events.xml"}
    from_files = envelope("records.mseed", **files), stf({"records": {"waveforms": "records.mseed"} | files})
    for ours, theirs in zip(in_memory, from_files, strict=True):
        assert ours["stations"] == theirs["stations"]


def test_a_response_that_obspy_removed_is_not_removed_again(counts):
    counts.remove_response(inventory_of(GAINS))
    assert column(envelope(counts, stations=inventory_of(GAINS)), "peak") == pytest.approx([1e-6, 1e-6], rel=0.01)
    assert any("by its header, but unit = nm/s is used" in text for text in envelope(counts, unit="nm/s").warnings)


def test_a_result_serves_as_its_folder_does(counts, tmp_path):
    first = envelope(counts, tmp_path / "out", stations=inventory_of(GAINS), events=catalog())
    again, from_folder = envelope(first, compare=first), envelope(tmp_path / "out/envelopes")
    for key in ("peak", "half_value_width_s", "peak_delay_s"):
        assert column(again, key) == pytest.approx(column(from_folder, key), rel=1e-6)
        assert column(again, key) == pytest.approx(column(first, key), rel=1e-5)
    assert again["models"]["records 1"]["median_correlation"] == pytest.approx(1)
    energies = [
        stf({"records": {"waveforms": source}})["radiated_energy_j"] for source in (first, tmp_path / "out/envelopes")
    ]
    assert energies[0] == pytest.approx(energies[1], rel=1e-5)


def test_a_simulation_serves_as_its_folder_does(tmp_path):
    config = {
        "grid": {"x": [-1, 3], "y": [-1, 1], "bottom": 2.0, "spacing": 0.25, "absorber": 8},
        "time": {"duration": 6.0, "start": -1.0},
        "model": {"layer": [{"top": 0.5, "density": 2.5, "vp": 4.0, "vs": 2.3}]},
        "source": [{"x": 0, "y": 0, "depth": 1.2, "magnitude": 2, "strike": 20, "dip": 40, "rake": 70, "duration": 2}],
        "station": [{"name": "NEAR", "x": 0.5, "y": 0.2}, {"name": "FAR", "x": 2.5, "y": 0.0}],
    }
    simulation, band = pyfilo.simulate(config, tmp_path), {"band": (0.4, 1.4)}
    in_memory = envelope(simulation, compare={"itself": simulation, "its files": tmp_path}, **band)
    assert in_memory["stations"] == envelope(tmp_path, **band)["stations"]
    assert [medians["median_correlation"] for medians in in_memory["models"].values()] == pytest.approx([1, 1])
    assert list(in_memory.compared) == ["itself", "its files"]
    assert "The simulation resolves only 1 Hz; lower the band." in in_memory.warnings
    tables = {"envelope": band, "stacking": {"low_pass": 1}}
    corrected = [
        stf(tables | {"records": {"waveforms": source}, "correction": {"simulation": source}}).corrected
        for source in (simulation, tmp_path)
    ]
    assert corrected[0].max() > 0
    np.testing.assert_array_equal(*corrected)
    with pytest.raises(InputError, match="much longer than low_pass"):
        stf({"records": {"waveforms": simulation}, "envelope": band, "correction": {"simulation": simulation}})
    with pytest.raises(InputError, match="must be given alone"):
        envelope([simulation, simulation.stream()], **band)
    with pytest.raises(InputError, match="its own source and unit"):
        envelope(simulation, events=catalog(), **band)


def test_records_that_stay_in_counts_are_named(counts):
    partial = inventory_of({"A": 1e9, "B": None})
    result = envelope(counts, stations=partial, events=catalog(), compare=counts)
    assert column(result, "unit") == ["m/s", "unknown"]
    assert any("known for B, whose records stay in counts" in text for text in result.warnings)
    assert any("of records 1 have amplitudes in no known unit" in text for text in result.warnings)
    lines = pyfilo.check({"records": {"waveforms": counts, "stations": partial, "events": catalog()}}, "stf")
    assert any(line.startswith("Warning: No response or unit is known for B") for line in lines)
    one_channel = inventory_of(GAINS)
    one_channel[0][0][1].response = None
    assert any("A BHN has no response" in text for text in envelope(counts, stations=one_channel).warnings)


def test_a_warning_that_a_network_shares_is_given_once():
    stream = sum((station_stream(f"S{number}", tone(bell(20, 4))) for number in range(8)), station_stream("A", []))
    [warning] = envelope(stream, stations=inventory_of({"A": 1.0}), unit="m/s").warnings
    assert warning.startswith("S0 is not in stations")
    assert warning.endswith("S1, S2, S3, S4 and 3 more.")


def test_two_networks_may_share_a_station_code():
    stream = station_stream("A", tone(1e3 * bell(20, 4))) + station_stream("A", tone(1e3 * bell(30, 4)), "YY")
    inventory = inventory_of({"A": 1e9}) + inventory_of({"A": 2e9}, "YY")
    result = envelope(stream, stations=inventory)
    assert column(result, "station") == ["XX.A", "YY.A"]
    assert column(result, "peak") == pytest.approx([1e-6, 5e-7], rel=0.01)
    assert column(envelope(stream, station="YY.*"), "station") == ["YY.A"]


def test_the_choice_of_a_sensor_is_a_warning_unless_patterns_made_it():
    stream = station_stream("A", tone(bell(20, 4))) + station_stream("A", tone(2 * bell(20, 4))[:2], sensor="EH")
    assert "A has several sensors, and BH? is used; to choose, set channels." in envelope(stream).warnings
    chosen = envelope(stream, channels=["EH?", "BH?"])
    assert column(chosen, "components") == [2]
    assert not any("several sensors" in text for text in chosen.warnings)
