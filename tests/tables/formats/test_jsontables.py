"""JSON-stat and INE's JSON."""

import json

import pytest

import geoproj
from geoproj import InputError


def test_json_stat_with_numbers_as_text(tmp_path):
    index = {f"age {at}": str(at) for at in range(12)}
    dataset = {"id": ["x"], "size": ["12"], "dimension": {"x": {"category": {"index": index}}}}
    path = tmp_path / "x.json"
    path.write_text(json.dumps(dataset | {"value": [*map(str, range(11)), "N/A"]}))
    found = geoproj.read_raw(path)
    assert found["x"].tolist() == list(index)
    assert found["value"].fillna(-1).tolist() == [*range(11), -1]
    path.write_text(json.dumps(dataset | {"value": [*range(11), "many"]}))
    with pytest.raises(InputError, match=r"x\.json, value 12: expected a number, found 'many'"):
        geoproj.read_raw(path)


@pytest.mark.parametrize(
    "stamp", ["2024-07-01T00:00:00.000+02:00", "2024-06-30T22:00:00Z", 1719784800000]
)
def test_a_tempus_date_is_madrids_day_in_any_time_zone(tmp_path, stamp):
    series = {"Nombre": "Total", "Data": [{"Anyo": 2024, "Fecha": stamp, "Valor": 1}]}
    (path := tmp_path / "x.json").write_text(json.dumps([series]))
    assert geoproj.read_raw(path)["Fecha"].tolist() == ["2024-07-01"]
