"""The gravity model, against R and on real flows."""

import numpy as np
import pandas as pd
import pytest
from checks import grid
from shared import shared

import geoproj
from geoproj import mobility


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
