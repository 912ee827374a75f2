"""Numbers written as text."""

import pytest
from table_samples import WHOLE

import geoproj
from geoproj import InputError


def test_accountants_negatives(tmp_path):
    (tmp_path / "t.csv").write_text("code,x\na,(4.18)\nb,3.4-\nc,2.5\n")
    assert geoproj.read_table(tmp_path / "t.csv")["x"].tolist() == [-4.18, -3.4, 2.5]


def test_an_ambiguous_mark_names_the_option(tmp_path):
    (tmp_path / "t.csv").write_text("code;income\na;1.234\nb;2.500\n")
    with pytest.raises(InputError, match="--decimal"):
        geoproj.read_table(tmp_path / "t.csv")
    assert geoproj.read_table(tmp_path / "t.csv", decimal=",")["income"].tolist() == [1234, 2500]


@pytest.mark.parametrize("mark", ["..", "-", ":", ""])
def test_a_missing_value_is_not_zero(tmp_path, mark):
    (tmp_path / "t.csv").write_text(
        WHOLE.to_csv(index=False).replace(",937\n", f",{mark}\n"), encoding="utf-8"
    )
    with pytest.raises(InputError, match="area 01001, year 2021, female, age 5"):
        geoproj.check(tmp_path / "t.csv", "none")
