"""The exploratory statistics equal PySAL's, called directly, or a full enumeration."""

from itertools import permutations

import esda
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import spreg
from libpysal.graph import Graph
from matplotlib.figure import Figure
from scipy.stats import false_discovery_control

import geoproj
from geoproj import spatial
from geoproj.errors import ModelError
from geoproj.spatial.weights.contiguity import shared_vertices


@pytest.fixture(scope="module")
def weights(town):
    return spatial.build_weights(town)


@pytest.fixture
def pysal(town, weights):
    return weights.to_graph().to_W()


@pytest.fixture(scope="module")
def wide(town):
    return town["y"].to_numpy()[:, None] + np.random.default_rng(1).normal(size=(60, 4))


@pytest.fixture(scope="module")
def panel(town, wide):
    years = [
        pd.DataFrame({"code": town["code"], "year": 2020 + t, "y": wide[:, t]}) for t in range(4)
    ]
    return pd.concat(years).sample(frac=1, random_state=0)


def test_bivariate(town, weights, pysal):
    expected = esda.Moran_BV(town["x"], town["y"], pysal, permutations=0).I
    assert spatial.moran_bivariate("x", "y", town, weights).statistic == pytest.approx(expected)
    local = esda.Moran_Local_BV(town["x"], town["y"], pysal, permutations=0).Is
    found = spatial.local_moran_bivariate("x", "y", town, weights, permutations=99)
    np.testing.assert_allclose(found["I"], local * 60 / 59)


def test_moments_equal_those_of_every_shuffle():
    line = spatial.Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    data = pd.DataFrame({"code": list("abcd"), "x": [1, 5, 2, 9]})
    shuffles = [data.assign(y=y) for y in permutations([1, 1, 4, 7])]
    tests = [spatial.moran_bivariate("x", "y", d, line, permutations=0) for d in shuffles]
    assert np.var([test.statistic for test in tests]) == pytest.approx(tests[0].variance)
    joins = [spatial.join_counts("y", d, line, permutations=1) for d in shuffles]
    np.testing.assert_allclose(np.mean([j["joins"] for j in joins], axis=0), joins[0]["expected"])


def test_local_rates(town, weights, pysal):
    people = np.arange(60) * 40 + 20
    data = town.assign(
        people=people, births=np.random.default_rng(2).poisson(people * np.exp(town["y"] / 4) / 50)
    )
    expected = esda.Moran_Local_Rate(data["births"], people, pysal, permutations=0).Is
    found = spatial.local_moran_rate("births", "people", data, weights, permutations=99)
    np.testing.assert_allclose(found["I"], expected * 60 / 59)


def test_join_counts(town, weights, pysal):
    data = town.assign(high=(town["y"] > town["y"].median()).astype(int))
    expected = esda.Join_Counts(data["high"], pysal, permutations=0)
    found = spatial.join_counts("high", data, weights)
    assert found["joins"].tolist() == [expected.ww, expected.bw, expected.bb]
    assert found["p_permutation"][1] < 0.05
    with pytest.raises(ModelError, match="has 60"):
        spatial.join_counts("y", town, weights)


def test_moran_by_year_and_its_chart(panel, wide, weights, pysal):
    table = spatial.moran_by_year("y", panel, weights, permutations=0)
    expected = [esda.Moran(year, pysal, permutations=0).I for year in wide.T]
    np.testing.assert_allclose(table["I"], expected)
    figure = Figure()
    axes = figure.add_subplot()
    assert geoproj.plot_moran_by_year(table, ax=axes, lang="es") is figure
    np.testing.assert_allclose(axes.lines[0].get_ydata(), expected)


def test_transitions(panel, wide, weights, pysal):
    markov = pytest.importorskip("giddy.markov")
    moves = spatial.lisa_transitions("y", panel, weights)
    np.testing.assert_allclose(moves["probability"], markov.LISA_Markov(wide, pysal).p.ravel())
    expected = markov.Spatial_Markov(wide, pysal, k=3, m=3)
    chain = spatial.spatial_markov("y", panel, weights, classes=3)
    np.testing.assert_array_equal(chain.counts, expected.T)
    assert chain.to_dict()["tests"]["Pearson"]["p"] == pytest.approx(expected.Q_p_value)
    assert "Pearson" in chain._repr_html_()


def test_faulty_panels_are_refused(panel, weights):
    with pytest.raises(ModelError, match="evenly spaced"):
        spatial.lisa_transitions("y", panel.query("year != 2021"), weights)
    with pytest.raises(ModelError, match="several rows"):
        spatial.moran_by_year("y", pd.concat([panel, panel[:1]]), weights)
    with pytest.raises(ModelError, match="missing"):
        spatial.moran_by_year("y", panel[1:], weights)
    dropped = spatial.lisa_transitions("y", panel[1:], weights, missing="drop")
    assert dropped["count"].sum() == 59 * 3


def test_adjusted_p_values_equal_scipys(town, weights):
    # So few permutations give many ties.
    found = spatial.local_moran("y", town, weights, permutations=49)
    np.testing.assert_allclose(found["p_adjusted"], false_discovery_control(found["p"]), 1e-14)


@pytest.mark.parametrize("rule", ["queen", "rook"])
def test_contiguity_equals_libpysals(rule):
    squares = [shapely.box(x, y, x + 1, y + 1) for x in range(4) for y in range(4)]
    core = shapely.box(4.2, 0.2, 4.8, 0.8)
    ring = shapely.box(4, 0, 5, 1).difference(core)
    in_two_parts = shapely.MultiPolygon([shapely.box(-1, 0, 0, 1), shapely.box(4, 4, 5, 5)])
    shapes = gpd.GeoSeries([*squares, core, ring, in_two_parts], crs=25830)
    expected = Graph.build_contiguity(shapes, rook=rule == "rook").sparse.toarray()
    found = shared_vertices(shapes, np.ones(len(shapes), dtype=bool), rook=rule == "rook")
    np.testing.assert_array_equal(found.toarray(), expected)


def test_lm_tests_equal_spregs(town, weights, pysal):
    model = spatial.fit("y ~ x", town, weights, "ols")
    x = np.column_stack([np.ones(len(town)), town["x"]])
    names = ["lme", "lml", "rlme", "rlml", "sarma"]
    theirs = spreg.LMtests(spreg.ols.BaseOLS(town[["y"]].to_numpy(), x), pysal, tests=names)
    expected = [getattr(theirs, name) for name in names]
    np.testing.assert_allclose(spatial.lm_tests(model)[["statistic", "p"]], expected, 1e-9)
