"""The residuals of SAR and SEM, side by side."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

import geoproj
from geoproj import GeoprojError, spatial


def colours(axes):
    return [to_hex(colour) for colour in axes.collections[0].get_facecolors()]


@pytest.fixture(scope="module")
def areas(simulated):
    x, noise = np.random.default_rng(1).normal(size=(2, len(simulated.boundaries)))
    return simulated.boundaries.assign(x=x, y=x + noise, tiny=(x + noise) / 1000)


def test_the_maps_share_one_scale(areas):
    weights = geoproj.build_weights(areas)
    models = {name: spatial.fit(f"{name} ~ x", areas, weights, "sar") for name in ("y", "tiny")}
    large, small = geoproj.plot_residuals(models, areas).axes
    # On scales of their own, the two maps would look the same.
    assert len(set(colours(small))) < len(set(colours(large)))


def test_each_area_has_its_own_residual_in_any_order_of_rows(areas):
    found = spatial.compare("y ~ x", areas[::-1], geoproj.build_weights(areas))
    figure = geoproj.plot_residuals(found, areas, breaks=[0])
    for axes, name in zip(figure.axes, ["sar", "sem"], strict=True):
        assert axes.get_title() == name.upper()
        is_positive = found.models[name].residuals.sort_index() > 0
        assert len(set(zip(colours(axes), is_positive, strict=True))) == 2
    with pytest.raises(GeoprojError, match="was not fitted"):
        geoproj.plot_residuals(found, areas, which=["gwr"])


def test_regress_draws_them(areas, command, tmp_path):
    areas.to_file(tmp_path / "areas.gpkg")
    start = ["regress", tmp_path / "areas.gpkg", "y ~ x", "--residual-maps", tmp_path / "r.svg"]
    assert command(*start, "--model", "sar").code != 0
    assert command(*start).code == 0
    assert "SEM" in (tmp_path / "r.svg").read_text()


def test_a_result_draws_them(result):
    assert [axes.get_title() for axes in result.plot("model_residuals").axes] == ["SAR", "SEM"]
    assert "models: SEM" in result.map("model_residuals").get_root().render()
    with pytest.raises(GeoprojError, match="no residuals of a SAR"):
        result.aggregate(age_groups=[0, 65]).plot("model_residuals")
