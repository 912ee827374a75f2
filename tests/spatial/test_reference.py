"""Against R's spdep and spatialreg. Columbus needs nothing beyond the checkout."""

import json
from importlib.resources import files
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from shared import shared

from geoproj import spatial

COLUMBUS = json.loads((Path(__file__).parent / "reference/columbus.json").read_text())


def assert_same(found, expected, place=""):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_same(found[key], value, f"{place}.{key}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-5, abs=1e-12), place
    else:
        assert found == expected, place


@pytest.mark.parametrize("case", ["cantabria", "cantabria_mainland"])
def test_every_figure_of_cantabria(command, case):
    expected = json.loads(shared(f"reference/{case}.json").read_text())
    formula = f"{expected['y']} ~ {' + '.join(expected['x'])}"
    done = command(
        "regress", shared(f"reference/{case}.geojson"), formula, "--model", "all", "--json"
    )
    assert done.code == 0
    assert_same(json.loads(done.out), expected)


@pytest.fixture(scope="module")
def columbus():
    """The map that is installed with libpysal."""
    areas = gpd.read_file(files("libpysal") / "examples/columbus/columbus.shp")
    areas["code"] = [f"{number:02}" for number in areas["POLYID"]]
    return areas, spatial.build_weights(areas)


def test_every_figure_of_columbus(command, columbus, tmp_path):
    path = tmp_path / "columbus.geojson"
    path.write_text(columbus[0].to_json())
    done = command("regress", path, "CRIME ~ INC + HOVAL", "--model", "all", "--json")
    assert done.code == 0
    assert_same(json.loads(done.out), COLUMBUS)


def test_esda_finds_the_moran_of_r_on_shuffled_columbus(columbus):
    import esda

    areas = columbus[0].sample(frac=1, random_state=0)
    found = esda.Moran(areas["CRIME"], spatial.build_weights(areas).to_graph(), permutations=0)
    expected = COLUMBUS["moran"]["I"]
    np.testing.assert_allclose(found.I, expected)


@pytest.mark.parametrize("model", ["ols", "slx", "sar", "sem", "sdm", "sdem"])
def test_spreg_as_the_engine_gives_rs_figures_and_prints_nothing(columbus, model, capfd):
    fitted = spatial.fit("CRIME ~ INC + HOVAL", *columbus, model, engine="spreg")
    assert_same(fitted.to_dict(), COLUMBUS["models"].get(model) or COLUMBUS["ols"])
    assert capfd.readouterr() == ("", "")


def test_exploration(columbus):
    """From geary.test, EBImoran.mc, sp.correlogram and localG."""
    areas, weights = columbus
    geary = spatial.geary("CRIME", areas, weights)
    assert (geary.statistic, geary.variance) == pytest.approx((0.54052820270207, 0.00938426377697))
    counts = areas.assign(events=areas["CRIME"].round(), people=(10 * areas["HOVAL"]).round())
    assert spatial.moran_rate("events", "people", counts, weights).statistic == pytest.approx(
        0.461864062853
    )
    rings = spatial.correlogram("CRIME", areas, weights, orders=3)
    assert list(rings["I"]) == pytest.approx([0.500188557183, 0.144934369738, -0.152257156025])
    assert list(spatial.getis_ord("CRIME", areas, weights)["z"][:3]) == pytest.approx(
        [-1.432779653966, -1.340008097464, -0.771998680953]
    )


def test_specification_tests(columbus):
    """From bptest.Sarlm and LR.Sarlm."""
    comparison = spatial.compare("CRIME ~ INC + HOVAL", *columbus)
    found = comparison.tests["statistic"][["breusch_pagan", "common_factor"]]
    assert list(found) == pytest.approx([7.21656447219, 4.22034724341], rel=1e-5)
    assert spatial.breusch_pagan(comparison.models["sem"]).statistic == pytest.approx(
        9.68412573003, rel=1e-5
    )
    assert comparison.favoured == "sar"


def test_hausman_follows_pace_and_lesage(columbus):
    """spatialreg has A A where the variance has A A', and so gives 5.613 here."""
    areas, weights = columbus
    model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "sem")
    least_squares = np.linalg.pinv(np.column_stack([np.ones(49), areas["INC"], areas["HOVAL"]]))
    spread = least_squares @ np.linalg.inv(np.eye(49) - model.lambda_ * weights.matrix.toarray())
    gap = least_squares @ areas["CRIME"] - model.coefficients.to_numpy()
    expected = gap @ np.linalg.solve(
        model.sigma2 * spread @ spread.T - model.covariance[:3, :3], gap
    )
    assert spatial.hausman(model).statistic == pytest.approx(expected)


def test_dependence_below_minus_one(columbus):
    """From lagsarlm."""
    areas, weights = columbus
    y = np.linalg.solve(
        np.eye(49) + 1.35 * weights.matrix.toarray(), areas["INC"] + 5 * np.sin(np.arange(1, 50))
    )
    fitted = spatial.fit("y ~ INC", areas.assign(y=y), weights, "sar").to_dict()
    assert_same(
        fitted,
        {
            "rho": -1.2893668925694,
            "rho_se": 0.0765817650891,
            "coefficients": {"INC": 1.0718920906612},
        },
    )
