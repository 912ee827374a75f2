"""The user's own weights and fitted model go straight into a projection."""

import numpy as np
import pytest
from checks import assert_sound, quick, totals

import geoproj
from geoproj import ModelError, spatial
from geoproj.methods import Spatial

WORLD = geoproj.simulate(25, size=4000, seed=5)
TABLE = WORLD.population
WEIGHTS = geoproj.build_weights(WORLD.boundaries, "rook")


def yearly_of(table):
    yearly = geoproj.balances(table)
    return yearly.assign(per_1000=1000 * yearly["rate"], size=np.log(yearly["expected"]))


YEARLY = yearly_of(TABLE)


def means_of(yearly):
    return yearly.groupby("code", as_index=False).mean().drop(columns="year")


FITS = {
    "fit": lambda formula, yearly: spatial.fit(formula, means_of(yearly), WEIGHTS, "sem"),
    "fit_panel": lambda formula, yearly: spatial.fit_panel(formula, yearly, WEIGHTS),
    "fay_herriot": lambda formula, yearly: spatial.fay_herriot(
        formula, means_of(yearly), WEIGHTS, exposure="expected"
    ),
}
FORMULAS = ["rate ~ size", "per_1000 ~ size", "balance ~ size", "observed ~ expected"]


def run(model, **options):
    method = Spatial(weights=WEIGHTS, model=model, damping=0.9)
    return quick(TABLE, method=method, to=2027, **options)


def levels(result):
    return result.table("spatial").set_index("code")["fitted"]


def back_test(model, table=TABLE):
    method = Spatial(weights=WEIGHTS, model=model)
    return geoproj.backtest(table, "none", from_=2020, methods=[method], interval=0, jobs=1)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("fit", FITS)
def test_the_models_predictions_are_the_levels(fit, formula):
    model = FITS[fit](formula, YEARLY)
    found = run(model)
    assert_sound(found)
    rows = YEARLY.assign(exposure=(YEARLY["observed"] + YEARLY["expected"]) / 2).groupby("code")
    predicted = model.by_area()["prediction"]
    expected = rows["expected"].last() if fit == "fit_panel" else rows["expected"].mean()
    by_hand = {
        "rate": predicted,
        "per_1000": predicted / 1000,
        "balance": predicted / rows["exposure"].mean(),
        "observed": (predicted - expected) / rows["exposure"].mean(),
    }[formula.split()[0]]
    np.testing.assert_allclose(levels(found), by_hand[levels(found).index])
    assert levels(found).abs().max() < 0.1


@pytest.mark.parametrize("fit", FITS)
def test_a_rate_per_1000_projects_as_the_rate_does(fit):
    plain, scaled = (run(FITS[fit](formula, YEARLY)) for formula in FORMULAS[:2])
    np.testing.assert_allclose(totals(scaled), totals(plain), rtol=1e-4)


def test_known_variances_keep_their_unit_in_a_back_test():
    data = means_of(YEARLY).eval("variance = 0.02 / expected").eval("scaled = variance * 1e6")
    plain = spatial.fay_herriot("rate ~ 1", data, WEIGHTS, variance="variance")
    scaled = spatial.fay_herriot("per_1000 ~ 1", data, WEIGHTS, variance="scaled")
    np.testing.assert_allclose(
        back_test(scaled).errors["forecast"], back_test(plain).errors["forecast"], rtol=1e-4
    )


@pytest.mark.parametrize("formula", ["rate ~ log(expected)", "observed ~ expected"])
@pytest.mark.parametrize("fit", FITS)
def test_a_back_test_cannot_see_the_future(fit, formula):
    tilt = TABLE["code"].astype(str).str[-1].astype(int) / 300
    years_later = (TABLE["year"] - 2020).clip(lower=0)
    other = TABLE.assign(population=(TABLE["population"] * (1 + tilt) ** years_later).round())
    first = back_test(FITS[fit](formula, YEARLY))
    second = back_test(FITS[fit](formula, yearly_of(other)), other)
    assert not np.allclose(first.errors["observed"], second.errors["observed"])
    np.testing.assert_allclose(first.errors["forecast"], second.errors["forecast"], rtol=1e-9)


def test_a_back_test_names_the_covariates_that_it_cannot_date():
    tested = back_test(FITS["fit"]("rate ~ size", YEARLY))
    assert any("with size as you gave them" in note for note in tested.notes)


@pytest.mark.parametrize("fit", FITS)
def test_it_gets_calibrated_intervals(fit):
    found = run(FITS[fit]("rate ~ size", YEARLY), interval=0.8)
    assert found.diagnostics["intervals"]["origins"]


def test_a_panel_of_recent_years_can_be_fitted_again_before_them():
    recent = FITS["fit_panel"]("rate ~ log(expected)", YEARLY.query("year > 2020"))
    whole = FITS["fit_panel"]("rate ~ log(expected)", YEARLY)
    np.testing.assert_allclose(
        back_test(recent).errors["forecast"], back_test(whole).errors["forecast"]
    )


def test_an_area_with_no_prediction_is_named():
    data = means_of(YEARLY)
    data.loc[0, "size"] = np.nan
    found = run(spatial.fit("rate ~ size", data, WEIGHTS, missing="drop"))
    assert any("no prediction for 1 area: S000001" in note for note in found.notes)
    assert levels(found)["S000001"] == 0


def test_a_model_of_something_else_is_refused():
    with pytest.raises(ModelError, match="not these areas' internal migration"):
        run(FITS["fit"]("size ~ 1", YEARLY))


def test_a_back_test_refuses_a_model_of_another_response():
    model = next(iter(FITS.values()))("size ~ rate", YEARLY)
    with pytest.raises(ModelError, match="not these areas' internal migration"):
        back_test(model)
