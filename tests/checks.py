"""What must hold for every projection, and small helpers."""

import numpy as np
import pandas as pd

import geoproj


def quick(population, boundaries="none", **options):
    """A projection with no intervals and no back-test."""
    return geoproj.project(
        population, boundaries, **{"report": False, "interval": 0, "jobs": 1} | options
    )


# With no parent, these methods set the total themselves, and book as an adjustment whatever the
# parent's births, deaths and migration do not explain.
EXTRAPOLATING = ("linear-exponential", "hamilton-perry")


def assert_sound(result, *, internal_cancels=True, adjustment=0.05):
    """The accounts close, and not by hiding a gap in the adjustment.

    `adjustment` is the most that it may move in a parent in any year, as a share of the births. A
    test that expects more says how much.
    """
    people, parts = result.population, result.components
    assert np.isfinite(people["population"]).all()
    assert (people["population"] >= 0).all()
    change = parts.eval(
        "start + births - deaths + external + unsplit + internal + adjustment - end"
    )
    assert change.abs().max() < 1e-6
    totals = people.groupby(["code", "year"])["population"].sum()
    for column, later in [("start", 0), ("end", 1)]:
        stocks = totals[pd.MultiIndex.from_arrays([parts["code"], parts["year"] + later])]
        np.testing.assert_allclose(parts[column], stocks, atol=1e-6, rtol=1e-12)
    parents = parts["code"].map(result.table("areas").set_index("code")["parent"])
    if internal_cancels:
        assert parts.groupby([parents, "year"])["internal"].sum().abs().max() < 1e-6
    if result.run["options"]["method"] in EXTRAPOLATING and not result.diagnostics["parent_given"]:
        return
    # With whole persons, each of the seven other components may leave one person over.
    leftover = 7 if result.run["options"]["round"] else 1e-6
    adjusted = (parts["adjustment"].abs() - leftover).clip(lower=0)
    sums = parts.assign(adjusted=adjusted).groupby([parents, "year"])[["adjusted", "births"]].sum()
    too_much = sums[sums["adjusted"] > adjustment * sums["births"]]
    assert too_much.empty, f"the adjustment passes {adjustment:.0%} of the births:\n{too_much}"


def totals(result):
    """Areas by years."""
    return result.indicators.pivot(index="code", columns="year", values="population")


def summed(table, keys=("year", "sex", "age"), column="population"):
    return table.groupby(list(keys), observed=True)[column].sum()


def grid(**labels):
    """A table with a row for every combination of the labels."""
    return pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(
        index=False
    )


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }
