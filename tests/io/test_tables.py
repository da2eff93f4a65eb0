import numpy as np
import pytest

import pyfilo
from pyfilo.plugin_api import Column, read_table, write_table

CLEAN = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n2,1.5,0,1\n1.5,2.5,0.8,2.1\n0,6,3.5,2.7\n"
ROWS = CLEAN.partition("\n")[2]
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "shift-jis": ("# 速度構造\n" + CLEAN).encode("cp932"),
    "latin-1": ("# modèle, g/cm³\n" + CLEAN).encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "title and blank rows": "Model of site 3, 2021\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "upper case": CLEAN.upper(),
    "fortran": CLEAN.replace("2.5", "2.5d0").replace("0.8", "8.D-1"),
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "no header": ROWS,
    "commented header": "# Vs (m/s) Vp (m/s) rho (kg/m^3) H (m)\n"
    "0 1500 1000 2000\n800 2500 2100 1500\n3500 6000 2700 0\n",
    "row of units": "vp,vs,density,thickness\nm/s,m/s,g/cm³,km\n1500,0,1,2\n2500,800,2.1,1.5\n6000,3500,2.7,\n",
    "units twice": CLEAN.replace("cm3\n", "cm3\nkm,km/s,km/s,g/cm3\n"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "trailing comment": ROWS.replace(",", " ").replace("\n", " % a layer\n"),
    "aligned with tabs": CLEAN.replace(",", "\t\t"),
    "depths": "depth,vp,vs,rho\n0,1.5,0,1\n2,2.5,0.8,2.1\n3.5,6,3.5,2.7\n",
    "seis_filo": "3 # rows\n1.5 -1 1 2\n2.5 .8 2.1 1.5d0\t# sediment\n6 3.5 2.7 100",
    "model96": "MODEL.01\nname\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\nLINE09\nLINE10\nLINE11\n"
    "H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS\n"
    + ROWS.replace(",", " ").replace("\n", " 0 0 0 0 1 1\n"),
}


def saved(tmp_path, content, name="model.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def assert_clean(model):
    assert (model.water_depth, model.water_vp, model.qp) == (2, 1.5, None)
    np.testing.assert_allclose(
        [model.thickness, model.vp, model.vs, model.density], [[1.5, 0], [2.5, 6], [0.8, 3.5], [2.1, 2.7]]
    )


@pytest.mark.parametrize("way", SAVED)
def test_a_model_reads_the_same_however_it_was_saved(tmp_path, way):
    assert_clean(pyfilo.read_model(saved(tmp_path, SAVED[way])))


@pytest.mark.parametrize(("name", "head"), [("a.nd", ""), ("a.tvel", "P model 1\nS model 1\n")])
def test_taup_models(tmp_path, name, head):
    nodes = "0 1.5 0 1\n2 1.5 0 1\n2 2.5 0.8 2.1\n3.5 2.5 0.8 2.1\n" + "mantle\n" * (not head) + "3.5 6 3.5 2.7\n"
    assert_clean(pyfilo.read_model(saved(tmp_path, head + nodes, name)))


def test_a_whole_earth_model_stops_at_the_core_and_keeps_its_travel_time():
    from importlib.resources import files

    from obspy.taup import TauPyModel

    model = pyfilo.read_model(files("obspy.taup") / "data" / "prem.nd")
    assert model.top_depth[-1] == pytest.approx(2891)
    reflected = TauPyModel("prem").get_travel_times(0, 0, ["ScS"])[0].time
    assert 2 * np.sum(model.thickness / model.vs) == pytest.approx(reflected, rel=1e-4)


def test_model96_with_inverse_q(shared):
    model = pyfilo.read_model(shared / "real/land-snu/end.mod")
    assert model.vs.size == 83
    assert model.vs[0] == pytest.approx(3.19, abs=0.01)
    assert 50 < np.median(model.qs) < 2000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN.partition("\n")[0], "no rows"),
        (CLEAN.replace("2.5", "nan"), "line 3: vp"),
        (CLEAN.replace("2.5", "2.5x"), "line 3: vp"),
        (CLEAN.replace("1.5,2.5", "x,2.5"), "line 3: thickness"),
        (CLEAN.replace("2,1.5", "#DIV/0!,1.5"), "line 2: thickness"),
        (CLEAN.replace("0.8", "0,8"), "line 3: 5 values"),
        (CLEAN[:-8], "line 4"),
        (CLEAN.replace("2.5,0.8", "0.8,2.5"), "swapped"),
        (CLEAN.replace("6,3.5", "6000,3500"), "not m/s"),
        (CLEAN.replace("2.7", "2700"), "not kg/m"),
        (CLEAN.replace("vs_km_s", "vs_ft_s"), "no column 'vs'"),
        (ROWS.replace(",", " ").replace("\n", " the water of the deep sea\n", 1), "line 2"),
        (CLEAN.replace("1.5,2.5", "1500,2.5"), "in m"),
        ("a,b,c,d\n" + ROWS, "names no known column"),
        (CLEAN.replace("density_g_cm3", "Vp"), "keep one"),
        ("4\n1.5 -1 1 2\n", "cut short"),
        (b"PK\x03\x04rest", "spreadsheet"),
        ("1,2,1,2\n" * 2001, "limit is 2000"),
    ],
)
def test_a_faulty_model_is_explained(tmp_path, content, message):
    with pytest.raises(pyfilo.InputError, match=message) as caught:
        pyfilo.read_model(saved(tmp_path, content))
    assert "model.csv" in str(caught.value)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(pyfilo.InputError, match="limit is 64 MB"):
        pyfilo.read_model(tmp_path / "big.csv")


def test_a_written_model_reads_back(tmp_path):
    model = pyfilo.LayeredModel([1, 0], [2, 6], [1, 3], [2, 3], qp=[50, np.inf], qs=[20, np.inf], water_depth=1)
    pyfilo.write_model(tmp_path / "a.csv", model)
    again = pyfilo.read_model(tmp_path / "a.csv")
    assert (again.water_depth, list(again.qs), list(again.vp)) == (1, [20, np.inf], [2, 6])


def test_text_stays_text_in_a_written_table(tmp_path):
    write_table(tmp_path / "a.csv", {"name": ["=1+1", 'a,"b"'], "value": [-1.5, np.nan]})
    table = read_table(tmp_path / "a.csv", [Column("name"), Column("value")])
    assert "\n'=1+1," in (tmp_path / "a.csv").read_text()
    assert table.text("name") == ["=1+1", 'a,"b"']
    assert table.text("value") == ["-1.5", ""]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = saved(tmp_path, CLEAN)
    with pytest.raises(ValueError, match="zip"):
        write_table(path, {"a": [1, 2], "b": [1]})
    assert [one.read_text() for one in tmp_path.iterdir()] == [CLEAN]
