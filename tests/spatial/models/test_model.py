import pickle

import numpy as np
import pandas as pd
import pytest
from spatial_cases import (
    DATA,
    WEIGHTS,
    cross_section,
    grid,
    panel,
    spread,
)

from geoproj import spatial


def test_impacts_and_predictions_follow_their_definitions(lagged):
    data, weights = lagged
    model = spatial.fit("y ~ x", data, weights, "sar")
    effects = spread(weights, model.rho, np.eye(weights.n) * model.coefficients["x"])
    impacts = model.impacts(200).loc["x"]
    assert (impacts["direct"], impacts["total"]) == pytest.approx(
        (effects.trace() / 400, effects.sum() / 400)
    )
    assert impacts["total_lower"] < impacts["total"] < impacts["total_upper"]
    np.testing.assert_allclose(
        model.predict(data.assign(x=data["x"] + 1)) - model.predict(), effects.sum(axis=1)
    )


@pytest.mark.parametrize("side", [7, 21])
def test_results_survive_pickling(side):
    weights = grid(side)
    data = cross_section(weights)
    years = panel(weights, "sem", "area", 2, np.random.default_rng(0))
    model = spatial.fit("y ~ scale(x) + log(people) + C(size)", data, weights, "sdm")
    for found in [
        weights,
        model,
        spatial.fit("y ~ poly(x, 2)", data, weights, "sem", method="gmm"),
        spatial.fit_many(["y", "people"], "x", data, weights, "sar"),
        spatial.fit_panel("y ~ x", years, weights),
        spatial.compare("y ~ x", data, weights),
        spatial.fay_herriot("y ~ x", data, weights, exposure="people"),
    ]:
        pd.testing.assert_frame_equal(
            pickle.loads(pickle.dumps(found)).to_frame(), found.to_frame()
        )
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).predict(data), model.predict())
    for test in (spatial.moran("y", data, weights), spatial.breusch_pagan(model)):
        assert pickle.loads(pickle.dumps(test)) == test


def test_a_model_shows_as_a_table_with_its_names_escaped():
    data = DATA.rename(columns={"x": "<i>"})
    page = spatial.fit("y ~ `<i>`", data, WEIGHTS, "sdm")._repr_html_()
    assert "<th>W_&lt;i&gt;</th>" in page and "<i>" not in page
