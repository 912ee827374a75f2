"""A damaged table gives a table or a GeoprojError. `tests/fuzz.py` searches for much longer."""

import pytest
from fuzz_tables import SEEDS, damaged, read
from hypothesis import given, settings
from hypothesis import strategies as st

import geoproj

# Added up by hand, over the finest areas and age groups.
PEOPLE = {
    "packed": 11_552, "header_rows": 632_000, "levels": 2280, "open_ages": 300, "pc_axis": 1408,
    "json_stat": 700,
}  # fmt: skip


@pytest.mark.parametrize("seed", SEEDS)
def test_the_undamaged_tables_reach_the_last_stage(seed, tmp_path):
    (file := tmp_path / "counts.txt").write_text(SEEDS[seed], encoding="utf-8")
    assert geoproj.read_population(file)["population"].sum() == PEOPLE[seed]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.sampled_from(list(SEEDS)), st.integers(1, 4), st.randoms(use_true_random=True))
def test_a_damaged_table_is_read_or_refused(seed, changes, random):
    text = SEEDS[seed]
    for _ in range(changes):
        text = damaged(text, random)
    read(text.encode())
