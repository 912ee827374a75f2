"""Totals and wider regions among the rows."""

import pytest
from table_samples import ine_export

import geoproj
from geoproj import InputError


def test_eurostats_wider_regions_are_dropped(tmp_path):
    sizes = {
        "ES11": 5,
        "ES12": 7,
        "ES1": 12,
        "ES21": 9,
        "ES22": 2,
        "ES2": 11,
        "ES": 23,
        "EU27_2020": 400,
    }
    lines = [
        "unit,sex,geo\\TIME_PERIOD\t2020 \t2021 ",
        *(f"NR,T,{geo}\t{n} \t{2 * n} p" for geo, n in sizes.items()),
    ]
    (tmp_path / "demo.tsv").write_text("\n".join(lines))
    assert geoproj.read_population(tmp_path / "demo.tsv").groupby("year")[
        "population"
    ].sum().tolist() == [23, 46]


def test_a_total_that_disagrees_with_its_parts(tmp_path):
    (tmp_path / "t.csv").write_text(ine_export().replace(";900\n", ";1.900\n"), encoding="utf-8")
    with pytest.raises(InputError, match=r"t\.csv, line \d+: the total"):
        geoproj.read_population(tmp_path / "t.csv")
