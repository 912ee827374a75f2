"""PC-Axis files."""

import pandas as pd
import pytest
from shared import shared
from table_samples import PX

import geoproj


@pytest.mark.parametrize(
    "data", ['DATA=\n1 ".."\n3 4.5;', 'KEYS("lugar")=CODES;\nDATA=\n"2",3 4.5\n"1",1 "..";']
)
def test_pc_axis(tmp_path, data):
    (tmp_path / "t.px").write_text(PX + data)
    found = (
        geoproj.read_raw(tmp_path / "t.px").dropna().set_index(["lugar", "sexo"])["value"].to_dict()
    )
    assert found == {
        ("A; b", "Hombres"): 1,
        ("Muy largo", "Hombres"): 3,
        ("Muy largo", "Mujeres"): 4.5,
    }


def test_malagas_px_equals_its_published_table():
    published = pd.read_csv(
        shared("data/malaga/population_as_published.csv.gz"), dtype={"code": str}
    )
    keys = ["code", "year", "sex", "age"]
    found = geoproj.read_population(shared("data/malaga/population.px"))
    assert (
        found.set_index(keys)["population"].to_dict()
        == published.dropna().set_index(keys)["population"].to_dict()
    )
