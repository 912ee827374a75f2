import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

from geoproj import spatial

CODES = [f"{number:02}" for number in range(30)]
RING = spatial.Weights.from_neighbours(
    {code: [CODES[at - 1], CODES[(at + 1) % 30]] for at, code in enumerate(CODES)}
)
FITTERS = {
    "lag": partial(spatial.fit, model="sdm"),
    "moments": partial(spatial.fit, model="ols", method="gmm"),
    "compared": lambda *given: spatial.compare(*given, models=["sem"]).models["sem"],
    "panel": partial(spatial.fit_panel, model="sar", time="period", effects="both"),
    "exposure": partial(spatial.fay_herriot, exposure="size", dependence=0.3, sampling_scale=2.0),
    "variance": partial(spatial.fay_herriot, model="auto", variance="size"),
}


def simulated(seed, periods=1):
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"code": CODES * periods, "period": np.repeat(range(periods), 30)})
    table["x"] = random.normal(size=len(table))
    table["size"] = random.uniform(0.5, 2, len(table))
    table["net rate"] = 5 + 2 * table["x"] + random.normal(size=len(table))
    return table.sample(frac=1, random_state=seed)


@pytest.mark.parametrize("kind", FITTERS)
def test_a_pickled_recipe_fits_other_data_as_the_first_call_would(kind):
    periods = 3 if kind == "panel" else 1
    first = FITTERS[kind]("`net rate` ~ x", simulated(1, periods), RING)
    recipe = pickle.loads(pickle.dumps(first)).recipe
    assert recipe.response == "`net rate`"
    same = recipe.fit(recipe.formula, recipe.data, recipe.weights)
    pd.testing.assert_frame_equal(same.by_area(), first.by_area())
    other = simulated(2, periods)
    again = recipe.fit(recipe.formula, other, RING)
    assert again.to_dict() == FITTERS[kind](recipe.formula, other, RING).to_dict()


def test_a_recipe_keeps_its_own_copy_and_the_whole_map():
    data = simulated(1).set_index("code").drop("07")
    recipe = spatial.fit("log(size) ~ x", data, RING, missing="drop").recipe
    data["x"] = 0.0
    assert list(recipe.data) == ["code", "size", "x"]
    assert recipe.data["x"].std() > 0
    assert (recipe.response, recipe.weights.n) == ("log(size)", 30)


def test_by_area_gives_the_fitted_values_and_the_prediction_from_covariates():
    data = simulated(1).set_index("code")
    model = spatial.fit("`net rate` ~ x", data, RING, "sdm")
    np.testing.assert_allclose(model.by_area()["prediction"], model.fitted[CODES])
    np.testing.assert_allclose(model.by_area()["trend"], model.predict()[CODES])


def test_by_area_puts_a_panels_intercepts_back():
    data = simulated(1, periods=3)
    model = spatial.fit_panel("`net rate` ~ x", data, RING, time="period")
    data["expected"] = data["net rate"] - model.residuals
    last = data[data["period"] == 2].set_index("code")
    np.testing.assert_allclose(model.by_area()["prediction"], last.loc[CODES, "expected"])
    assert not model.by_area()["trend"].any()
