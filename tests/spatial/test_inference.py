"""Panels' intervals, categories, predictions, pickles and seeds, on simulated data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import helmert
from scipy.optimize import minimize_scalar

import geoproj
from geoproj import spatial
from geoproj.present.maps.classes import _by_scheme


def grid(side, islands=0):
    def code(row, column):
        return f"{row:02}{column:02}"

    cells = [(row, column) for row in range(side) for column in range(side)]
    steps = [(0, 1), (1, 0), (0, -1), (-1, 0)]
    neighbours = {
        code(r, c): [code(r + a, c + b) for a, b in steps if 0 <= r + a < side > c + b >= 0]
        for r, c in cells
    }
    return spatial.Weights.from_neighbours(neighbours | {f"i{i}": [] for i in range(islands)})


def panel(weights, model, effects, years, generator):
    n = weights.n
    spread = np.linalg.inv(np.eye(n) - 0.4 * weights.matrix.toarray())
    x, noise = generator.normal(size=(2, n, years))
    trend = 2 * x + generator.normal(size=(n, 1))
    if effects == "both":
        trend = trend + generator.normal(size=years)
    y = spread @ (trend + noise) if model in ("sar", "sdm") else trend + spread @ noise
    keys = {"code": np.repeat(weights.codes, years), "year": np.tile(range(years), n)}
    return pd.DataFrame(keys | {"x": x.ravel(), "y": y.ravel()})


@pytest.mark.parametrize("model", ["sar", "sem", "sdm", "sdem"])
@pytest.mark.parametrize(("effects", "islands"), [("area", 0), ("both", 4)])
def test_a_panel_of_two_years_covers_95_percent(model, effects, islands):
    weights, generator, covered, variances = grid(10, islands), np.random.default_rng(0), [], []
    for _ in range(100):
        data = panel(weights, model, effects, 2, generator)
        fitted = spatial.fit_panel("y ~ x", data, weights, model, effects=effects)
        table = fitted.to_frame().iloc[[0, -1]]
        covered.append(abs(table["estimate"] - [2, 0.4]) < 1.96 * table["standard_error"])
        variances.append(fitted.sigma2)
    assert 0.9 <= np.mean(covered) <= 0.985
    assert np.mean(variances) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("model", ["sar", "sem", "sdm", "sdem"])
def test_two_years_equal_a_cross_section_of_differences(model):
    weights = grid(7, islands=1)
    data = panel(weights, model, "area", 2, np.random.default_rng(1))
    first, second = (rows.set_index("code") for _, rows in data.groupby("year"))
    expected = spatial.fit("y ~ 0 + x", (second - first) / 2**0.5, weights, model)
    found = spatial.fit_panel("y ~ x", data, weights, model)
    np.testing.assert_allclose(found.to_frame(), expected.to_frame(), atol=1e-5)
    assert found.sigma2 == pytest.approx(expected.sigma2)
    assert found.log_likelihood == pytest.approx(expected.log_likelihood)


@pytest.mark.parametrize("model", ["sar", "sem"])
def test_period_effects_follow_lee_and_yus_transformation(model):
    weights = grid(6)
    data = panel(weights, model, "both", 4, np.random.default_rng(2))
    across, along = helmert(36), helmert(4)
    y, x = (across @ data[name].to_numpy().reshape(36, 4) @ along.T for name in "yx")
    w = across @ weights.matrix.toarray() @ across.T

    def solved(dependence):
        filtered = np.eye(35) - dependence * w
        regressor = x if model == "sar" else filtered @ x
        slope = (regressor * (filtered @ y)).sum() / (regressor**2).sum()
        sigma2 = ((filtered @ y - slope * regressor) ** 2).mean()
        loss = y.size / 2 * np.log(sigma2) - 3 * np.linalg.slogdet(filtered)[1]
        return loss, slope, sigma2, regressor

    best = minimize_scalar(lambda at: solved(at)[0], bounds=(-0.9, 0.9), options={"xatol": 1e-9}).x
    _, slope, sigma2, regressor = solved(best)
    gain = w @ np.linalg.inv(np.eye(35) - best * w)
    slopes = np.column_stack([regressor.ravel(), (gain @ x).ravel() * slope * (model == "sar")])
    information = slopes.T @ slopes / sigma2
    information[1, 1] += 3 * (np.trace(gain @ gain + gain.T @ gain) - 2 * gain.trace() ** 2 / 35)
    expected = np.column_stack([[slope, best], np.diag(np.linalg.inv(information)) ** 0.5])
    found = spatial.fit_panel("y ~ x", data, weights, model, effects="both")
    np.testing.assert_allclose(found.to_frame().iloc[[0, -1], :2], expected, rtol=1e-5)
    assert found.sigma2 == pytest.approx(sigma2)


def cross_section(weights):
    generator = np.random.default_rng(3)
    data = panel(weights, "sar", "area", 1, generator)
    size = pd.Categorical(
        generator.choice(["small", "medium", "large"], weights.n),
        ["none", "small", "medium", "large"],
        ordered=True,
    )
    data = data.assign(size=size, people=generator.uniform(5, 50, weights.n))
    return data.sample(frac=1, random_state=0)


WEIGHTS = grid(7)
DATA = cross_section(WEIGHTS)


@pytest.mark.parametrize("term", ["size", "C(size)"])
def test_an_ordered_category_keeps_its_order(term):
    model = spatial.fit(f"y ~ {term}", DATA, WEIGHTS)
    means = DATA.groupby("size", observed=True)["y"].mean()
    assert list(model.coefficients.index) == ["const", f"{term}[T.medium]", f"{term}[T.large]"]
    np.testing.assert_allclose(model.coefficients, [means["small"], *(means - means["small"])[1:]])
    reordered = DATA["size"].cat.reorder_categories(["large", "none", "medium", "small"])
    for size in (DATA["size"], DATA["size"].astype(str), reordered):
        np.testing.assert_allclose(model.predict(DATA.assign(size=size)), means[DATA["size"]])


@pytest.mark.parametrize("model", ["ols", "slx", "sar", "sem", "sdm", "sdem", "sac"])
def test_predict_gives_a_row_for_each_after_dropping(model):
    holes = DATA.assign(y=DATA["y"].mask(DATA.index == 3), x=DATA["x"].mask(DATA.index == 20))
    fitted = spatial.fit("I(2 * y) ~ x", holes, WEIGHTS, model, missing="drop")
    for found in (fitted.predict(), fitted.predict(holes), fitted.predict(holes[["code", "x"]])):
        assert found.index.equals(DATA.index)
        assert found.index[found.isna()].tolist() == [20]
    rest = DATA.drop([3, 20])
    alone = spatial.fit("I(2 * y) ~ x", rest, WEIGHTS.subset(rest["code"]), model)
    np.testing.assert_allclose(fitted.predict()[rest.index], alone.predict())
    w, x, b = WEIGHTS.matrix.toarray(), DATA["x"].sort_index().to_numpy(), fitted.coefficients
    trend = b["const"] + b["x"] * x + b.get("W_x", 0) * w @ x
    expected = np.linalg.solve(np.eye(49) - (fitted.rho or 0) * w, trend)
    np.testing.assert_allclose(fitted.predict(DATA)[[3, 20]], expected[[3, 20]])


def test_a_dropped_area_in_a_category_of_its_own_has_no_prediction():
    holes = DATA.assign(
        y=DATA["y"].mask(DATA.index < 3), size=DATA["size"].mask(DATA.index == 1, "none")
    )
    found = spatial.fit("y ~ size", holes, WEIGHTS, missing="drop").predict()
    assert found.index[found.isna()].tolist() == [1]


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


@pytest.mark.parametrize("model", ["sem", "sar", "sdm", "auto"])
@pytest.mark.parametrize("side", [7, 21])
def test_fay_herriot_needs_no_links_without_dependence(model, side):
    data = cross_section(grid(side)).assign(noise=0.5)
    alone = spatial.Weights.from_neighbours(dict.fromkeys(data["code"], ()))
    found = spatial.fay_herriot("y ~ x", data, alone, model, variance="noise", dependence=0)
    # With equal sampling variances, every area is shrunk alike toward the least-squares line.
    line = np.polyval(np.polyfit(data["x"], data["y"], 1), data["x"])
    kept = 1 - 0.5 / np.mean((data["y"] - line) ** 2)
    np.testing.assert_allclose(found.prediction, line + kept * (data["y"] - line), atol=1e-4)
    assert (found.prediction_error > 0).all()
    with pytest.raises(geoproj.ModelError, match="No area has a neighbour"):
        spatial.fay_herriot("y ~ x", data, alone, model, variance="noise")


@pytest.mark.parametrize(
    "scheme", ["fisher-jenks-sampled", "jenks-caspall-sampled", "natural-breaks", "max-p"]
)
def test_map_classes_are_the_same_each_time(scheme):
    values, found = np.sort(np.random.default_rng(0).lognormal(size=40)), []
    for seed in (1, 2):
        np.random.seed(seed)  # noqa: NPY002
        found.append(_by_scheme(values, scheme, 5).tolist())
        assert np.random.random() == np.random.RandomState(seed).random()  # noqa: NPY002
    assert found[0] == found[1] and len(found[0]) == 4
