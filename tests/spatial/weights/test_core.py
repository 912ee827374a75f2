import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from libpysal import graph
from spatial_cases import (
    kinds,
)

from geoproj import spatial


@pytest.mark.parametrize(
    "options", [{}, {"islands": "attach"}, {"order": 2}, {"rule": "knn"}, {"rule": "inverse"}]
)
def test_a_graph_keeps_the_order_of_the_frame(with_island, options):
    built = spatial.build_weights(with_island, **options)
    part = with_island[::-2]
    for areas, weights in [
        (with_island, built),
        (with_island, built.unstandardised()),
        (part, built.subset(part["code"])),
    ]:
        rows = weights.codes.get_indexer(areas["code"])
        expected = weights.matrix.toarray()[np.ix_(rows, rows)]
        np.testing.assert_allclose(weights.to_graph().sparse.toarray(), expected)
        with warnings.catch_warnings(action="ignore"):
            np.testing.assert_allclose(weights.to_graph().to_W().full()[0], expected)


def test_binary_weights_are_standardised_with_a_note(town):
    theirs = graph.Graph.build_contiguity(town.set_index("code"))
    assert kinds(spatial.moran("y", town, theirs).notes) == ["weights_standardised"]
    assert "row-standardised" in spatial.fit("y ~ x", town, theirs, "sar").summary()
    assert "row-standardised" in spatial.getis_ord("y", town, theirs).attrs["notes"][0]
    assert not spatial.moran("y", town, theirs.transform("r")).notes
    assert not spatial.Weights.from_pysal(theirs).unstandardised().notes


def test_weights_show_as_a_table_with_their_codes_escaped():
    page = spatial.Weights.from_neighbours({"a": "b", "b": "a", "<i>": ""})._repr_html_()
    assert "<th>Links</th><td>2</td>" in page
    assert "&lt;i&gt;" in page and "<i>" not in page


matrices = arrays(float, (5, 5), elements=st.sampled_from([0, 0, 0, 1, 0.25, 700]))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(matrices, st.permutations(["0", "1", "10", "02", "b"]), st.booleans())
def test_weights_go_to_pysal_and_back_without_loss(raw, codes, standardised):
    weights = spatial.Weights(codes, raw, standardised=standardised)
    expected = raw * (1 - np.eye(5))
    if standardised:
        expected = expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-9)
    for theirs in (weights.to_graph(), weights.to_w()):
        np.testing.assert_allclose(theirs.sparse.toarray(), expected)
        back = spatial.Weights.from_pysal(theirs)
        np.testing.assert_array_equal(back.raw.toarray(), weights.raw.toarray())
        assert back.standardised == standardised
        assert back.islands == weights.islands
        assert back.order.tolist() == codes


def test_a_change_made_in_pysal_is_kept():
    theirs = spatial.Weights("abc", np.arange(9).reshape(3, 3)).to_w()
    theirs.transform = "B"
    assert set(spatial.Weights.from_pysal(theirs).raw.data) == {1}


@settings(max_examples=20, derandomize=True, deadline=None)
@given(matrices, matrices)
def test_unions_and_intersections_match_areas_by_code(first, second):
    one = spatial.Weights("abcde", first)
    other = spatial.Weights("edcba", second[::-1, ::-1])
    apart = 1 - np.eye(5)
    assert (one.union(other).raw.toarray() == (first + second > 0) * apart).all()
    assert (one.intersection(other).raw.toarray() == first * (second > 0) * apart).all()
    assert (one.binary().matrix.toarray() == (first > 0) * apart).all()


@pytest.mark.parametrize("kernel", ["triangular", "parabolic", "bisquare", "gaussian"])
def test_kernels_equal_libpysals(town, kernel):
    centres = town.set_index("code").sort_index().centroid
    reach = 0.37 * np.ptp(centres.x)
    theirs = graph.Graph.build_kernel(centres, kernel, bandwidth=reach).sparse.toarray()
    np.fill_diagonal(theirs, 0)
    ours = spatial.build_weights(town, "kernel", kernel=kernel, distance=reach)
    np.testing.assert_allclose(ours.raw.toarray(), theirs, atol=1e-9)
    assert spatial.build_weights(town, "kernel", kernel=kernel, k=3).cardinalities.min() >= 3
