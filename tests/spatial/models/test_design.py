import pytest

from geoproj import GeoprojError, spatial


@pytest.mark.parametrize(
    ("change", "formula", "message"),
    [
        (lambda d: d.assign(x=d["x"].mask(d.index == 2)), "y ~ x", "S000003"),
        (lambda d: d.assign(z=2 * d["x"]), "y ~ x + z", "(?i)collinear"),
        (lambda d: d.assign(y=1.0), "y ~ x", "(?i)constant|same"),
        (lambda d: d.replace({"code": {"S000003": "nowhere"}}), "y ~ x", "nowhere"),
        (lambda d: d, "y ~ xx", "Did you mean 'x'"),
    ],
)
def test_bad_data_is_refused(lagged, change, formula, message):
    with pytest.raises(GeoprojError, match=message):
        spatial.fit(formula, change(lagged[0]), lagged[1], "sem")


def test_too_few_areas(lagged):
    data, weights = lagged
    with pytest.raises(GeoprojError, match=r"(?i)too few"):
        spatial.fit("y ~ x", data[:3], weights.subset(data["code"][:3]), "sar")


def test_dropping_a_missing_value_equals_fitting_without_that_area(lagged):
    data, weights = lagged
    dropped = spatial.fit(
        "y ~ x", data.assign(x=data["x"].mask(data.index == 0)), weights, "sar", missing="drop"
    )
    assert dropped.dropped == ["S000001"]
    assert (
        dropped.rho == spatial.fit("y ~ x", data[1:], weights.subset(data["code"][1:]), "sar").rho
    )
