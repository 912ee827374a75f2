"""The gravity model, against R and on real flows."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from checks import grid
from shared import shared

import geoproj
from geoproj import mobility
from geoproj.errors import GeoprojError
from geoproj.mobility.interaction import pairs as pairs_module


def test_gravity_equals_rs_glm():
    """glm(flow ~ log(km) + contiguous + factor(origin) + factor(destination), poisson)"""
    areas = geoproj.simulate(6).boundaries
    pairs = grid(i=range(6), j=range(6)).query("i != j")
    kilometres = 3 * np.hypot(pairs["i"] % 3 - pairs["j"] % 3, pairs["i"] // 3 - pairs["j"] // 3)
    ends = {
        "origin": areas["code"][pairs["i"]].to_numpy(),
        "destination": areas["code"][pairs["j"]].to_numpy(),
    }
    flows = pd.DataFrame(
        ends
        | {"flow": ((7 * pairs["i"] + 3 * pairs["j"]) % 11 + (100 / kilometres).round()).to_numpy()}
    )
    model = mobility.gravity(flows, areas)
    assert model.coefficients["estimate"].tolist() == pytest.approx(
        [-1.060048396038, -0.051294219263], rel=1e-6
    )
    assert model.flows.groupby("origin")["residual"].sum().abs().max() < 1e-6
    assert len(geoproj.plot_flows(areas, model.flows, "residual", top=7).axes[0].patches) == 7


def test_spains_provinces():
    flows = geoproj.read_flows(shared("data/spain-provinces/migration_flows.csv.gz"))
    assert mobility.rates(flows).groupby("year")["net"].sum().abs().max() == 0
    estimates = mobility.gravity(flows, geoproj.spain("province"), 2018).coefficients["estimate"]
    assert estimates["log_distance"] < 0 < estimates["contiguity"]


def squares(across, up):
    corners = [(1000 * x, 1000 * y) for y in range(up) for x in range(across)]
    return gpd.GeoDataFrame(
        geometry=[shapely.box(x, y, x + 1000, y + 1000) for x, y in corners], crs=25830
    )


REFERENCES = Path(__file__).parent / "references"
FLOWS = pd.read_csv(REFERENCES / "gravity_flows.csv")
DATA = pd.read_csv(REFERENCES / "gravity_areas.csv")
FIXEST = pd.read_csv(REFERENCES / "gravity_fixest.csv", keep_default_na=False)
AREAS = squares(4, 3)
FORMULA = "flow ~ log(distance_km) + contiguous + log(destination_income) + fare"


def fit(flows=FLOWS, **options):
    return mobility.gravity(flows, AREAS, **({"formula": FORMULA, "data": DATA} | options))


@pytest.mark.parametrize("cluster", ["", "origin", "destination", "both", "pair"])
@pytest.mark.parametrize("effects", ["both", "origin", "destination", "none", "pair"])
def test_it_equals_fixest(effects, cluster):
    expected = FIXEST[(FIXEST["effects"] == effects) & (FIXEST["cluster"] == cluster)]
    model = fit(effects=effects, cluster=cluster or None)
    for column in ("estimate", "standard_error"):
        assert model.coefficients[column].tolist() == pytest.approx(
            list(expected[column]), rel=1e-6
        )
    assert model.deviance == pytest.approx(expected["deviance"].iloc[0])
    assert model.absorbed == (("log(distance_km)", "contiguous") if effects == "pair" else ())


def test_blocks_absent_zeros_and_row_order_change_nothing(monkeypatch):
    options = {
        "formula": "log(distance_km) + C(contiguous) + C(year) + C(origin_side) + origin_income",
        "data": DATA.assign(side=np.where(DATA["code"] < 9, "south", "north")),
        "effects": "destination",
        "cluster": "both",
    }
    whole = fit(**options)
    monkeypatch.setattr(pairs_module, "BLOCK_CELLS", 100)
    monkeypatch.setattr(pairs_module, "MOST_LISTED", 100)
    moves = FLOWS.query("flow > 0").sample(frac=1, random_state=0)
    in_blocks = fit(moves, **options)
    pd.testing.assert_frame_equal(in_blocks.coefficients, whole.coefficients)
    assert in_blocks.common_part == pytest.approx(whole.common_part)
    assert len(in_blocks.flows) == len(moves)


def test_a_rise_in_income_scales_arrivals_by_its_elasticity():
    model = fit()
    richer = DATA.assign(income=DATA["income"] * np.where(DATA["code"] == 5, 1.1, 1))
    table = model.predict(richer)
    factor = 1.1 ** model.coefficients.loc["log(destination_income)", "estimate"]
    expected = model.flows["fitted"] * np.where(table["destination"] == "5", factor, 1)
    assert table["predicted"].tolist() == pytest.approx(expected.tolist())
    misplaced = model.flows["residual"].abs().sum() / 2
    assert model.common_part == pytest.approx(1 - misplaced / FLOWS["flow"].sum())
    with pytest.raises(GeoprojError, match="no estimate for log"):
        fit(year=2001).predict(richer)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "flow ~ print(fare)"}, "not allowed"),
        ({"formula": "fare ~ contiguous"}, "alone on the left"),
        ({"formula": "flow ~ origin_jobs"}, "reads 'origin_jobs'"),
        ({"formula": "flow ~ log(contiguous)"}, "no finite value from"),
        ({"formula": "flow ~ fare"}, "differs among the rows"),
        ({"formula": "flow ~ I(flow > 0)"}, "alone on the left"),
        ({"flows": FLOWS.query("flow > 0")}, "a row with a flow of 0"),
        ({"flows": FLOWS.assign(fare=FLOWS["flow"] == 0)}, "does not converge"),
        ({"data": DATA[1:]}, "0 in 2001"),
        ({"effects": "pair", "year": 2001}, "several years"),
        ({"effects": "all"}, "Choose from"),
        ({"cluster": "year"}, "Choose from"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(GeoprojError, match=message):
        fit(**options)


def test_what_is_left_out_is_noted():
    stayers = pd.DataFrame({"origin": [0], "destination": 0, "year": 2001, "flow": 900})
    model = mobility.gravity(pd.concat([FLOWS, stayers]), squares(4, 4), data=DATA)
    assert {"flows_within_areas", "no_flows", "unused_option"} <= {
        note.kind for note in model.notes
    }


def test_dependence_is_found_at_the_end_where_it_was_planted():
    generator = np.random.default_rng(0)
    flows = grid(origin=range(36), destination=range(36))
    quarter = flows["origin"] % 6 // 3 + 2 * (flows["origin"] // 18)
    taste = generator.normal(0, 0.3, (4, 36))[quarter, flows["destination"]]
    flows["flow"] = generator.poisson(20 * np.exp(taste))
    z = mobility.gravity(flows, squares(6, 6)).residual_dependence()["z"]
    assert z["origin"] > 10
    flows["flow"] = generator.poisson(20, len(flows))
    assert mobility.gravity(flows, squares(6, 6)).residual_dependence()["z"].abs().max() < 3


def test_radiation_by_hand():
    """From the first of four in a row: 20 / (10 * 30), 30 / (30 * 60) and 40 / (60 * 100)."""
    flows = pd.DataFrame({"origin": 0, "destination": [1, 2, 3], "flow": 9})
    model = mobility.radiation(flows, squares(4, 1), pd.Series([10, 20, 30, 40]))
    assert model.flows["fitted"][:3].tolist() == pytest.approx([20, 5, 2])
    assert model.common_part == pytest.approx(16 / 27)
    with pytest.raises(GeoprojError, match="population of 3"):
        mobility.radiation(flows, squares(4, 1), pd.Series([10, 20, 30]))
