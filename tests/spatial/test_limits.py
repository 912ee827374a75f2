"""Oversized formulas, weights and tests are refused by name, and a dot is written out."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from spatial_cases import areas, grid

from geoproj import GeoprojError, mobility, spatial
from geoproj.spatial import limits
from geoproj.spatial.models.expansion import regressors_of, terms_and_products, widths_of
from geoproj.spatial.models.formula import SafeFormula
from geoproj.spatial.varying import gwr

NAMES = [f"x{number}" for number in range(1, 31)]
WEIGHTS = grid(8)


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(0).normal(size=(WEIGHTS.n, 4))
    table = pd.DataFrame(values, columns=["y", "a", "b c", "size"])
    return table.assign(code=WEIGHTS.codes, name="n" + WEIGHTS.codes, size=np.exp(table["size"]))


@pytest.fixture(scope="module")
def row():
    boxes = [shapely.box(x, 0, x + 1, 1) for x in range(9)]
    return areas(*boxes).assign(y=np.arange(9.0) ** 2, x=np.arange(9.0))


@pytest.mark.parametrize(
    ("right", "limit"),
    [
        ("*".join(NAMES), "limit of 2,500 regressors"),
        (f"({'+'.join(NAMES[:12])})**6", "limit of 2,500 regressors"),
        (f"({'+'.join(NAMES[:9])})^6", "limit of 300,000 products"),
        (f"({'+'.join(NAMES)})**(+9)", "whole number"),
        ("C(code):C(name):C(a)", "limit of 2,500 regressors"),
        ("name:C(a)", "limit of 2,500 regressors"),
        (f"I({'+'.join(['a'] * 1500)})", "too long|cannot be read"),
        (":".join(f"C(a > 0.{digit})" for digit in range(9)), "limit of 8 columns"),
        ("a+" * 6000 + "a", "under 10000 characters"),
    ],
    ids=range(9),
)
def test_a_huge_formula_is_refused(data, right, limit):
    with pytest.raises(GeoprojError, match=limit) as refusal:
        spatial.fit(f"y ~ {right}", data, WEIGHTS)
    assert len(str(refusal.value)) < 500


def test_rows_times_regressors_are_limited():
    table = pd.DataFrame({"y": 1.0, "kind": np.arange(60_000) % 2000})
    with pytest.raises(GeoprojError, match="2,000 regressors in 60,000 rows"):
        SafeFormula("y ~ C(kind)").evaluate(table)


FACTORS = st.sampled_from(["a", "text", "C(number)", "C(a > 0)", "poly(a, 2)"])
SUMS = st.recursive(
    FACTORS,
    lambda part: st.builds("({} {} {})".format, part, st.sampled_from("+*:/"), part),
    max_leaves=4,
)


@settings(max_examples=15, deadline=None)
@given(SUMS)
def test_the_count_made_beforehand_is_what_formulaic_builds(right):
    from formulaic import Formula

    table = pd.DataFrame({"a": np.arange(12.0) - 5, "text": list("uvw") * 4, "number": [1, 2] * 6})
    terms = Formula(right)
    built = terms.get_model_matrix(table).shape[1]
    assert regressors_of(terms, widths_of(terms, table, {})) == built
    assert terms_and_products(right)[0] >= len(terms) - 1


def test_a_dot_is_every_other_numeric_column(data):
    model = spatial.fit("y ~ .", data, WEIGHTS)
    assert model.formula == "y ~ a + `b c` + size"
    x = np.column_stack([np.ones(len(data)), data[["a", "b c", "size"]]])
    np.testing.assert_allclose(model.coefficients, np.linalg.lstsq(x, data["y"], rcond=None)[0])


@pytest.mark.parametrize(
    ("formula", "options", "names"),
    [
        ("log(size) ~ .", {}, ["y", "a", "b c"]),
        ("`b c` ~ . - a + I(0.5 * a)", {}, ["y", "size", "I(0.5 * a)"]),
        ("y ~ .**2", {"weights_column": "size"}, ["a", "b c", "a:b c"]),
    ],
)
def test_a_dot_combines_with_other_terms(data, formula, options, names):
    assert list(spatial.fit(formula, data, WEIGHTS, **options).coefficients.index[1:]) == names


def test_a_dot_leaves_out_columns_that_have_another_job(data):
    assert "size" not in spatial.fay_herriot("y ~ .", data, WEIGHTS, exposure="size").recipe.formula
    many = spatial.fit_many(["y", "a"], ".", data, WEIGHTS, "ols")
    assert list(many.estimates) == ["const", "b c", "size"]
    years = pd.concat(data[["code", "y", "a"]].assign(year=year) for year in (1, 2, 3))
    years[["y", "a"]] += np.random.default_rng(1).normal(size=(len(years), 2))
    assert list(spatial.fit_panel("y ~ .", years, WEIGHTS, "ols").coefficients.index) == ["a"]


def test_a_dot_with_nothing_to_stand_for_is_refused(data, row):
    with pytest.raises(GeoprojError, match="the data have none"):
        spatial.fit("y ~ .", data[["code", "name", "y"]], WEIGHTS)
    flows = pd.DataFrame({"origin": list("abcd"), "destination": list("bcda"), "flow": 1})
    with pytest.raises(GeoprojError, match="Name the columns"):
        mobility.gravity(flows, row, formula="flow ~ .")


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "knn", "k": 5},
        {"rule": "band", "distance": 100},
        {"rule": "inverse", "distance": 100},
        {"rule": "kernel", "k": 8},
        {"order": 4},
        {"snap": 100},
    ],
)
def test_every_rule_keeps_to_the_limit_of_links(row, options, monkeypatch):
    monkeypatch.setattr(limits, "MOST_LINKS", 40)
    assert spatial.build_weights(row, order=2).links == 30
    with pytest.raises(GeoprojError, match="limit of 40 links"):
        spatial.build_weights(row, **options)


def test_one_huge_block_is_refused():
    with pytest.raises(GeoprojError, match="limit of 20,000,000 links"):
        spatial.block_weights(pd.DataFrame({"group": ["all"] * 5000}))


def test_a_likelihood_refuses_dense_weights(data, monkeypatch):
    monkeypatch.setattr(limits, "MOST_LINKS_IN_LIKELIHOOD", 10)
    one_way = WEIGHTS.with_raw(WEIGHTS.matrix)
    with pytest.raises(GeoprojError, match="likelihood is 10"):
        spatial.fit("y ~ a", data, one_way, "sem")
    with pytest.raises(GeoprojError, match="likelihood is 10"):
        spatial.fay_herriot("y ~ a", data, one_way, exposure="size")


def test_gravity_refuses_too_many_pairs_and_years(row, monkeypatch):
    monkeypatch.setattr("geoproj.mobility.interaction.pairs.MOST_CELLS", 31)
    flows = pd.DataFrame({"origin": list("abcd"), "destination": list("bcda"), "flow": 1})
    years = pd.concat(flows.assign(year=year) for year in (2020, 2021))
    with pytest.raises(GeoprojError, match="4 areas in 2 years pass the limit of 31"):
        mobility.gravity(years, row, [2020, 2021])


def test_gwr_refuses_too_many_areas(row, monkeypatch):
    monkeypatch.setattr(gwr, "MOST_GWR_AREAS", 8)
    with pytest.raises(GeoprojError, match="limit for GWR is 8"):
        spatial.fit_gwr("y ~ x", row)


@pytest.mark.parametrize(
    ("test", "columns"),
    [
        (spatial.moran, ["y"]),
        (spatial.geary, ["y"]),
        (spatial.local_moran, ["y"]),
        (spatial.join_counts, ["high"]),
        (spatial.moran_bivariate, ["y", "a"]),
        (spatial.local_moran_bivariate, ["y", "a"]),
    ],
)
def test_too_many_permutations_are_refused(data, test, columns):
    with pytest.raises(GeoprojError, match="the limit is 10,000,000"):
        test(*columns, data.assign(high=data["y"] > 0), WEIGHTS, permutations=10**9)
