"""The ways of saving memory and time on large tables, tried on small ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoproj
from geoproj.api.inputs import areas
from geoproj.errors import InputError
from geoproj.tables import raw
from geoproj.tables.formats import parquet
from geoproj.tables.layout.grid import Column, classify_together


@pytest.fixture(scope="module")
def counts():
    return geoproj.simulate(4, years=range(2020, 2024)).population


@pytest.mark.parametrize("index", [[], ["code", "year"]])
def test_parquet_in_batches_and_blocks_keeps_every_count(counts, index, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "CELLS_AT_ONCE", 1)
    monkeypatch.setattr(raw, "BLOCK_ROWS", 50)
    shuffled = counts.sample(frac=1, random_state=0)
    shuffled.iloc[0, -1] = 32_768  # one more than two bytes hold
    (shuffled.set_index(index) if index else shuffled).to_parquet(tmp_path / "counts.parquet")
    read = geoproj.read_population(tmp_path / "counts.parquet")

    def by_cell(table):
        return {tuple(row[:-1]): row[-1] for row in table[list(counts)].to_numpy()}

    assert by_cell(read) == by_cell(shuffled)


def test_a_run_is_the_same_with_its_table_compressed(counts, monkeypatch):
    plain = geoproj.project(counts, "none", to=2025, interval=0)
    monkeypatch.setattr(areas, "FEWEST_ROWS", 0)
    packed = geoproj.project(counts, "none", to=2025, interval=0)
    pd.testing.assert_frame_equal(packed.population, plain.population)
    assert packed.diagnostics == plain.diagnostics


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.text("01.,-()=' a", max_size=6), max_size=4), min_size=2, max_size=4))
def test_columns_are_classed_together_as_they_are_alone(cells):
    together, alone = ([Column.of_texts(np.array(c, object)) for c in cells] for _ in range(2))
    classify_together(together)
    for one, other in zip(together, alone, strict=True):
        assert one.trimmed.to_pylist() == other.trimmed.to_pylist()
        assert one.kinds.tolist() == other.kinds.tolist()


def test_a_malformed_number_in_a_later_column_is_placed_on_its_line(tmp_path):
    (tmp_path / "wide.csv").write_text("code,2020,2021\nA,10,11\nB,20,21\nC,30,3.1.2\n")
    with pytest.raises(InputError, match=r"line 4: '3\.1\.2'"):
        geoproj.read_population(tmp_path / "wide.csv")


def test_a_csv_of_19000_columns_is_refused_with_the_limit(tmp_path):
    (tmp_path / "wide.csv").write_text(("1," * 18_999 + "1\n") * 3)
    with pytest.raises(InputError, match="limit of 16,384 columns"):
        geoproj.read_population(tmp_path / "wide.csv")
