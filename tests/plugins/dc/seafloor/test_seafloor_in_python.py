"""Transfer functions as a function, and the job with objects in and a result out."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
from folders import TESTS
from pyfilo_dc import SeafloorResult, measure_transfer_functions, seafloor
from seafloor_records import COMPLIANCE, GAINS, admittance, as_stream, low, records, run

FIGURES = [name for name in dir(SeafloorResult) if name.startswith("plot_")]


def assert_draws(result):
    for name in FIGURES:
        figure = Figure()
        ax = figure.subplots()
        assert getattr(result, name)(ax) is ax
        assert figure.axes == [ax]
        assert ax.has_data()


def test_transfer_functions_give_the_planted_curves_and_clean_other_records(quiet):
    stream = as_stream(quiet)
    before = stream.copy()
    functions = measure_transfer_functions(stream, **GAINS)
    curve = functions.admittance
    assert curve.kept.all()
    assert np.abs((curve.value - admittance(curve.frequency)) / curve.sigma).max() < 4
    assert np.median(functions.compliance.value[functions.compliance.kept]) == pytest.approx(COMPLIANCE, rel=0.005)
    white = (functions.frequency > 0.05) & (functions.frequency < 0.3)  # pressure has a deviation of 0.3 Pa there
    density = 2 * (0.3 * GAINS["pressure_gain"]) ** 2
    assert functions.cross_spectra[white, 1, 1].real.mean() == pytest.approx(density, rel=0.03)
    later = records(1, hours=2)
    (cleaned,) = functions.clean(as_stream(later))
    left, recorded = (low(vertical - later["rest"])[600:-600] for vertical in (cleaned.data / 1e9, later["LHZ"]))
    assert left.std() < 0.03 * recorded.std()
    assert stream == before
    assert_draws(functions)


def test_transfer_functions_refuse_bad_input(quiet):
    with pytest.raises(pyfilo.InputError, match="records are of OBS, TWO"):
        measure_transfer_functions(as_stream(quiet) + as_stream(quiet, "TWO"), **GAINS)
    with pytest.raises(pyfilo.InputError, match=r"coherence.*it is 2"):
        measure_transfer_functions(as_stream(quiet), coherence=2, **GAINS)
    functions = measure_transfer_functions(as_stream(quiet), **GAINS)
    with pytest.raises(pyfilo.InputError, match="no LHZ of OBS"):
        functions.clean(as_stream(quiet, "TWO"))
    with pytest.raises(pyfilo.InputError, match="LDH cannot be used"):
        functions.clean(as_stream(quiet).select(channel="LH?"))


def test_objects_give_what_files_give_and_nothing_is_written(tmp_path, quiet, monkeypatch, capsys):
    from_files = run(tmp_path, quiet, clean="records")
    stored = pyfilo.load(tmp_path / "out")
    assert stored == from_files
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "empty"))
    stream = as_stream(quiet)
    result = seafloor({"input": {"waveforms": stream, **GAINS}, "clean": {"waveforms": stream}}, workers=1)
    assert not list((tmp_path / "empty").iterdir())
    assert capsys.readouterr() == ("", "")
    assert {**result, "config": None} == {**stored, "config": None}
    assert result.cleaned == stored.cleaned == from_files.cleaned
    assert len(result.cleaned) == 1
    ours, theirs = (outcome.transfer_functions["OBS"] for outcome in (result, stored))
    np.testing.assert_array_equal(ours.admittance.value, theirs.admittance.value)
    np.testing.assert_array_equal(ours.clean(stream)[0].data, theirs.clean(stream)[0].data)
    assert_draws(stored)


def test_figures_of_a_network_choose_their_station(quiet):
    stream = as_stream(quiet) + as_stream(quiet | {"LHZ": 2 * quiet["LHZ"]}, "SOFT")
    result = seafloor(
        {"input": {"waveforms": stream + as_stream(quiet | {"LDH": 0 * quiet["LDH"]}, "DEAD"), **GAINS}}, workers=1
    )
    for station, factor in ((None, 1), ("SOFT", 2)):
        points = result.plot_compliance(Figure().subplots(), station=station).lines[0].get_ydata()
        assert np.median(points) == pytest.approx(factor * COMPLIANCE, rel=0.005)
    assert "too few" in result.plot_phase(Figure().subplots(), station="DEAD").texts[0].get_text()
    with pytest.raises(pyfilo.InputError, match="choose from DEAD, OBS, SOFT"):
        result.plot_admittance(station="X")


def test_a_stored_result_of_format_1_opens():
    result = pyfilo.load(TESTS / "stored/v1/results/seafloor")
    curve = result.transfer_functions["OBS"].admittance
    np.testing.assert_allclose(curve.value, admittance(curve.frequency), rtol=0.03)
    assert [(trace.id, len(trace)) for trace in result.cleaned] == [("XX.OBS..LHZ", 1000)]
    assert_draws(result)
