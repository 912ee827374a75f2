"""Inputs that the tests of the multiregional method share."""

from pathlib import Path

import pandas as pd
from checks import grid, quick
from shared import shared

import geoproj

STUDIES = Path(__file__).parent / "studies"
SEXES, AGES = ["male", "female"], range(91)
FERTILITY = pd.DataFrame(
    {"age": range(15, 50, 5), "fertility_rate": [0.005, 0.02, 0.05, 0.09, 0.07, 0.02, 0.001]}
)
MORTALITY = grid(sex=SEXES, age=range(101)).eval("mx = 0.0002 + 0.00002 * exp(0.1 * age)")
VITAL = {"fertility": {"rates": FERTILITY}, "mortality": {"rates": MORTALITY}}
PAIRS = pd.DataFrame({"origin": list("aabbcc"), "destination": list("bcacab")})


def people(codes="abc", **more):
    return grid(code=list(codes), **more, year=[2020], sex=SEXES, age=AGES).eval(
        "population = 1000.0 - 9 * age"
    )


def regional(population, hypotheses=(), **options):
    return quick(
        population,
        method="multiregional",
        hypotheses=VITAL | dict(hypotheses),
        **{"to": 2030} | options,
    )


def study(name, **options):
    shared("data")
    return geoproj.project(STUDIES / f"{name}.toml", **options)
