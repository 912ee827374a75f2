"""The figures that a page carries, against the result's tables."""

import json
import re
import string

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoproj
from geoproj.present.report.packing import packed

DIGITS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/"


def unpacked(block):
    values, units = [], 0
    for word in re.findall("[g-z0-9+/]*[A-Za-f]", block["text"]):
        number = sum(DIGITS.index(digit) % 32 * 32**at for at, digit in enumerate(word))
        units += number // 2 if number % 2 else -number // 2
        values.append(units / 10 ** block["decimals"] if number else np.nan)
    return np.array(values)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e10, 1e10) | st.just(np.nan)), st.integers(0, 2))
def test_packing_only_rounds(values, decimals):
    values = np.array(values, dtype=float)
    np.testing.assert_array_equal(unpacked(packed(values, decimals)), values.round(decimals))


@pytest.mark.parametrize("options", [{"round": True}, {"age_groups": list(range(0, 85, 2))}])
def test_a_page_carries_the_results_figures(tmp_path, options):
    world = geoproj.simulate(6, parents=2, years=range(2022, 2025))
    result = geoproj.project(
        world.population,
        world.boundaries,
        parent_by="parent",
        to=2026,
        interval=0,
        report=False,
        **options,
    )
    result.report(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search('id="data">(.*?)</script>', text)[1])
    assert [place["kind"] for place in data["places"]] == ["whole"] + ["parent"] * 2 + ["area"] * 6

    people = result.table("indicators").pivot(index="code", columns="year", values="population")
    parents = result.table("totals").pivot(index="parent", columns="year", values="population")
    expected = np.vstack([people.sum(), parents, people]).round()
    np.testing.assert_array_equal(unpacked(data["series"]["population"]), expected.ravel())

    # Groups of two years cannot be joined into groups of five.
    table, ages = result.table("population"), np.array(data["pyramids"]["ages"])
    assert set(ages) <= set(table["age"])
    table["age"] = ages[np.searchsorted(ages, table["age"], side="right") - 1]
    cells = table.groupby(["code", "sex", "age", "year"])["population"].sum()
    shown = unpacked(data["pyramids"]["cells"])[-len(cells) :]
    np.testing.assert_allclose(shown, cells, atol=0 if "round" in options else 0.0501)
