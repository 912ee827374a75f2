"""One table, written in any mix of layouts and languages, reads back equal."""

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from table_layouts import KEYS, LANGUAGES, Layout, clean_table, write

import geoproj

LAYOUTS = st.builds(
    Layout,
    language=st.sampled_from(sorted(LANGUAGES)),
    across=st.lists(st.sampled_from(["year", "sex", "age"]), unique=True).map(tuple),
    packed_with=st.sampled_from([None, " ", "_", ", "]),
    sheets=st.sampled_from([None, None, "sex", "year"]),
    totals=st.lists(st.sampled_from(["sex", "age"]), unique=True).map(tuple),
    has_wider_areas=st.booleans(),
    has_name_column=st.booleans(),
    blanks_repeats=st.booleans(),
    has_title_and_note=st.booleans(),
    is_december=st.booleans(),
    file=st.sampled_from(["csv", "semicolons", "xlsx"]),
)


@settings(max_examples=80)
@given(LAYOUTS, st.integers(0, 1000))
def test_a_table_reads_back_equal(tmp_path_factory, layout, seed):
    table = clean_table(seed)
    read = geoproj.read_population(write(table, layout, tmp_path_factory.mktemp("layout")))
    read = read.sort_values(KEYS, ignore_index=True)
    pd.testing.assert_frame_equal(read[[*KEYS, "population"]], table, check_dtype=False)
