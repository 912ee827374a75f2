import json

import numpy as np
import pytest

import geoproj
from geoproj import spatial

mgwr = pytest.importorskip("mgwr.gwr")


def by_mgwr(town, bandwidth, **options):
    points = town.centroid.get_coordinates().to_numpy()
    columns = town[["y"]].to_numpy(), town[["x"]].to_numpy()
    return mgwr.GWR(points, *columns, bandwidth, n_jobs=1, **options).fit()


@pytest.mark.parametrize(
    ("bandwidth", "adaptive", "kernel"), [(25, True, "bisquare"), (900, False, "gaussian")]
)
def test_the_fit_is_mgwrs(town, bandwidth, adaptive, kernel):
    found = spatial.fit_gwr("y ~ x", town, bandwidth=bandwidth, adaptive=adaptive, kernel=kernel)
    expected = by_mgwr(town, bandwidth, fixed=not adaptive, kernel=kernel)
    np.testing.assert_allclose(found.coefficients, expected.params, atol=1e-8)
    np.testing.assert_allclose(found.standard_errors, expected.bse, atol=1e-8)
    np.testing.assert_array_equal(found.significant, expected.filter_tvals() != 0)
    assert found.corrected_alpha == pytest.approx(expected.adj_alpha[1])
    assert json.loads(json.dumps(found.to_dict()))["aicc"] == pytest.approx(expected.aicc)
    slopes = found.to_frame().query("term == 'x'").set_index("code")["estimate"]
    np.testing.assert_allclose(slopes[town["code"]], expected.params[:, 1], atol=1e-8)


def test_the_chosen_bandwidth_is_as_good_as_any(town):
    lowest = min(by_mgwr(town, bandwidth).aicc for bandwidth in range(8, 61))
    # A difference below 2 in the criterion is usually held to mean nothing.
    assert spatial.fit_gwr("y ~ x", town).aicc < lowest + 2


def test_a_very_wide_kernel_is_least_squares(town):
    found = spatial.fit_gwr("y ~ x", town, bandwidth=1e9, adaptive=False)
    assert found.aicc == pytest.approx(found.global_aicc)
    np.testing.assert_allclose(found.coefficients["x"], np.polyfit(town["x"], town["y"], 1)[0])


@pytest.mark.parametrize("crs", [4326, 3857, "+proj=utm +zone=30 +ellps=GRS80 +units=ft"])
def test_distances_are_metres_in_any_system(town, crs):
    placed = town.set_geometry(town.translate(450_000, 4_800_000))
    found = spatial.fit_gwr("y ~ x", placed.to_crs(crs), bandwidth=2500, adaptive=False)
    np.testing.assert_allclose(
        found.coefficients, by_mgwr(town, 2500, fixed=True).params, atol=2e-3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": 5000}, "adaptive=False"),
        ({"bandwidth": 10, "adaptive": False}, "10 metres is too narrow"),
        ({"bandwidth": -1}, "positive number"),
        ({"kernel": "gauss"}, "Unknown kernel"),
        ({"alpha": 5}, "between 0 and 1"),
    ],
)
def test_bad_options_are_refused(town, options, message):
    with pytest.raises(geoproj.ModelError, match=message):
        spatial.fit_gwr("y ~ x", town, **options)


def test_a_regressor_that_is_locally_constant_needs_a_wide_kernel(town):
    data = town.assign(east=(town.centroid.x > 2500).astype(float))
    with pytest.raises(geoproj.ModelError, match="does not vary"):
        spatial.fit_gwr("y ~ x + east", data, bandwidth=10)
    assert spatial.fit_gwr("y ~ x + east", data).standard_errors.max(axis=None) < 100


def test_an_area_with_no_shape_is_refused_or_dropped(town):
    data = town.set_geometry(town.geometry.where(town.index != 7))
    with pytest.raises(geoproj.ModelError, match="no shape"):
        spatial.fit_gwr("y ~ x", data)
    found = spatial.fit_gwr("y ~ x", data, bandwidth=25, missing="drop")
    assert found.dropped == [town["code"][7]]
    np.testing.assert_allclose(found.coefficients, by_mgwr(town.drop(7), 25).params, atol=1e-8)
