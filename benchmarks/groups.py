"""Print the table of docs/guides/groups.md: Aargau's foreigners, ten years ahead."""

from collections.abc import Iterator

import pandas as pd
from common import DATA, Row, print_table

import geoproj

JUMP_OFF, LAST = 2035, 2045
CELL = ["sex", "age"]


def foreigners(people: pd.DataFrame, year: int) -> pd.Series:
    rows = people[(people["year"] == year) & (people["group"] == "foreign")]
    return rows.astype({"sex": str, "age": int}).groupby(CELL)["population"].sum()


def forecasts(official: pd.DataFrame, rates: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """The last year's foreigners by sex and age, with more and more given."""
    past = official[official["year"] <= JUMP_OFF]
    whole = official.groupby(["year", *CELL])["population"].sum()
    parent = whole.loc[JUMP_OFF:LAST].reset_index()
    of_foreigners = rates[rates["nationality"] == "foreign"]
    naturalisation = {
        "from": "foreign",
        "to": "swiss",
        "rates": of_foreigners[["year", *CELL]].assign(rate=of_foreigners["naturalisation"]),
        "newborn": of_foreigners["swiss_share"].mean(),
    }
    given = {
        "the past only": {},
        "also the canton's projection, with no groups": {"parent": parent},
        "also its rates of naturalisation": {
            "parent": parent,
            "hypotheses": {"transitions": [naturalisation]},
        },
    }
    for name, options in given.items():
        result = geoproj.project(past, "none", to=LAST, interval=0, report=False, **options)
        yield name, foreigners(result.population, LAST)
    shares = foreigners(official, JUMP_OFF) / whole.loc[JUMP_OFF]
    yield "a constant share of foreigners at each age", shares * whole.loc[LAST]


def errors() -> Iterator[Row]:
    published = pd.read_csv(DATA / "aargau/published_projection.csv.gz")
    published = published.rename(columns={"nationality": "group"}).assign(code="19")
    # The office's figure for 31 December is that of the next 1 January.
    published["year"] += 1
    parameters = pd.read_csv(DATA / "aargau/parameters.csv.gz")
    rows = []
    for scenario, official in published.groupby("scenario"):
        true = foreigners(official, LAST)
        rates = parameters[parameters["scenario"] == scenario]
        for name, forecast in forecasts(official.drop(columns="scenario"), rates):
            gaps = 100 * forecast.sub(true, fill_value=0) / true.sum()
            rows.append({"given": name, "number": gaps.sum(), "cells": gaps.abs().sum()})
    for name, found in pd.DataFrame(rows).groupby("given", sort=False):
        ranges = (found[column] for column in ("number", "cells"))
        yield name, *(f"{each.min():.1f}% to {each.max():.1f}%" for each in ranges)


if __name__ == "__main__":
    headings = ["what geoproj was given", "error in the number of foreigners", "by sex and age"]
    print_table(headings, errors())
