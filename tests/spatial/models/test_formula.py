import numpy as np
import pytest
from spatial_cases import (
    DATA,
    WEIGHTS,
)

from geoproj import GeoprojError, spatial


@pytest.mark.parametrize(
    "term",
    [
        "open('{}', 'w')",
        "I(open('{}', 'w'))",
        "x.to_csv('{}')",
        "{{x.to_csv('{}')}}",
        "np.save('{}', x)",
        "log(__import__('os').mkdir('{}'))",
    ],
)
def test_a_formula_cannot_run_code(lagged, tmp_path, term):
    with pytest.raises(GeoprojError):
        spatial.fit(f"y ~ {term.format(tmp_path / 'made')}", *lagged)
    assert not list(tmp_path.iterdir())


def test_a_formula_takes_transforms_and_quoted_names(lagged):
    data, weights = lagged
    data = data.assign(**{"my size": np.exp(data["x"]), "square": data["e"] ** 2})
    found = spatial.fit("y ~ log(`my size`) + I(e**2)", data, weights).coefficients
    np.testing.assert_allclose(found, spatial.fit("y ~ x + square", data, weights).coefficients)


@pytest.mark.parametrize("term", ["size", "C(size)"])
def test_an_ordered_category_keeps_its_order(term):
    model = spatial.fit(f"y ~ {term}", DATA, WEIGHTS)
    means = DATA.groupby("size", observed=True)["y"].mean()
    assert list(model.coefficients.index) == ["const", f"{term}[T.medium]", f"{term}[T.large]"]
    np.testing.assert_allclose(model.coefficients, [means["small"], *(means - means["small"])[1:]])
    reordered = DATA["size"].cat.reorder_categories(["large", "none", "medium", "small"])
    for size in (DATA["size"], DATA["size"].astype(str), reordered):
        np.testing.assert_allclose(model.predict(DATA.assign(size=size)), means[DATA["size"]])
