"""Oversized studies, simulations and zones are refused by name."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geoproj
from geoproj import GeoprojError, Study
from geoproj.result.zoning import interpolation
from geoproj.study import model


def named(count, settings):
    return {f"n{number}": settings for number in range(count)}


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (f"[{'.'.join(['above'] * 1000)}]", r"\[above\] .* limit of 10 levels"),
        (f"[read.select.{'.'.join(['a'] * 1000)}]", "'read' .* limit of 40 levels"),
    ],
    ids=["above", "other"],
)
def test_deep_nesting_is_refused(tmp_path, text, limit):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(GeoprojError, match=f"study.toml: {limit}"):
        Study.from_file(tmp_path / "study.toml")


def test_a_study_that_is_its_own_level_above_is_refused():
    settings = {}
    settings["above"] = settings
    with pytest.raises(GeoprojError, match="limit of 10 levels"):
        Study.of(settings)


def test_a_huge_file_is_no_study(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "MOST_STUDY_BYTES", 2**20)
    (tmp_path / "study.toml").write_text("#" * (2**20 + 1))
    with pytest.raises(GeoprojError, match="limit of 1 MiB"):
        Study.from_file(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"scenarios": named(1001, {})}, "'scenarios' .* 1,000"),
        ({"above": {"Derived": named(201, {"rates": 1})}}, "'above.derived' .* 200"),
        ({"thresholds": np.arange(1001)}, "'thresholds' .* 1,000"),
        ({"plans": [{}] * 100_001}, "'plans' .* 100,000"),
        ({"exclude_years": range(10**30)}, "'exclude_years' .* 100,000"),
        ({"paths": 10_001}, "10000"),
    ],
)
def test_too_many_entries_are_refused(settings, limit):
    with pytest.raises(GeoprojError, match=limit):
        Study.of(settings)


def test_too_many_groups_are_refused(monkeypatch):
    monkeypatch.setattr("geoproj.api.inputs.groups.MOST_GROUPS", 2)
    world = geoproj.simulate(2, years=range(2022, 2025))
    table = pd.concat(world.population.assign(group=name) for name in ("north", "south", "east"))
    with pytest.raises(GeoprojError, match="3 groups, and the limit is 2"):
        geoproj.project(table, world.boundaries)


def test_too_many_zones_are_refused(result, simulated, monkeypatch):
    monkeypatch.setattr(interpolation, "MOST_ZONES", 2)
    zones = gpd.GeoDataFrame(geometry=simulated.boundaries.geometry[:3])
    with pytest.raises(GeoprojError, match=r"3 zones, and the limit .* is 2"):
        result.aggregate(zones)


@pytest.mark.parametrize(
    "options",
    [
        {"areas": 10**9},
        {"years": range(10**30)},
        {"years": range(0)},
        {"areas": 10**6, "years": range(2000, 2020)},
        {"size": 1e30},
        {"size": float("nan")},
    ],
)
def test_a_huge_simulation_is_refused(options):
    with pytest.raises(GeoprojError, match="limit"):
        geoproj.simulate(**options)


def test_a_dependence_next_to_one_is_simulated():
    assert np.isfinite(geoproj.simulate(9, dependence=0.9999, years=range(2020, 2022)).levels).all()


def test_a_dot_in_a_study_is_the_size_and_the_covariates():
    world = geoproj.simulate(16, years=range(2020, 2025))
    extra = world.boundaries[["code"]].assign(height=np.arange(16.0) ** 2)
    result = geoproj.project(
        world.population, world.boundaries, covariates=extra, formula=".", to=2025, interval=0
    )
    assert result.diagnostics["fay_herriot"]["formula"] == "rate ~ log_population + height"
