import pytest

from pyfilo_examples._earthquakes import write_records
from teleseisms import SEAFLOOR, TABLE


@pytest.fixture(scope="session")
def seafloor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seafloor")
    write_records(folder, SEAFLOOR, events=8, azimuth=217)
    (folder / "known.csv").write_text(TABLE + "OBS1,32,132,217,,,,\n")
    return folder
