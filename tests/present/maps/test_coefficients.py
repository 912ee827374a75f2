import numpy as np
import pytest
from matplotlib.figure import Figure

import geoproj

pytest.importorskip("mgwr")


def test_the_map_is_white_where_a_coefficient_is_not_significant():
    areas = geoproj.simulate(60).boundaries.sort_values("code")
    x, noise = np.random.default_rng(0).normal(size=(2, 60))
    in_east = areas.bounds["minx"] > areas.bounds["minx"].median()
    data = areas.assign(x=x, y=3 * x * in_east + noise)
    model = geoproj.spatial.fit_gwr("y ~ x", data[::-1], bandwidth=20)
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert geoproj.plot_coefficients(model, "x", ax=left, lang="es") is figure
    geoproj.plot_coefficients(model, "x", ax=right, significant_only=False)

    def white(axes):
        return (axes.collections[0].get_facecolor() == 1).all(axis=1)

    assert 0 < white(left).sum() < 60
    np.testing.assert_array_equal(white(left), ~model.significant["x"][data.index])
    assert not white(right).any()
    assert left.get_legend().get_texts()[-1].get_text() == "No significativo"
    with pytest.raises(geoproj.InputError, match="no term 'z'"):
        geoproj.plot_coefficients(model, "z")
