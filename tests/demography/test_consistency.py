import numpy as np
import pytest
from demography_samples import moving

from geoproj.demography.consistency import consistent_step
from geoproj.demography.step import Rates, Totals, step
from geoproj.errors import ModelError


def test_consistency_meets_the_parent_in_stocks_and_events():
    generator = np.random.default_rng(3)
    population, rates = generator.uniform(100, 900, (1, 4, 2, 6)), moving(generator)
    flat = np.full(6, 0.1)
    parent = step(
        population.sum(axis=1, keepdims=True),
        Rates(rates.fertility * 2, 0.515, flat, flat / 2, flat * 300),
    )
    wanted = Totals(
        parent.end, parent.births_by_mother, parent.events["deaths"], parent.events["emigration"]
    )
    year = consistent_step(population, rates, wanted, lambda *_: "")
    np.testing.assert_allclose(year.end.sum(axis=1, keepdims=True), parent.end, atol=1e-6)
    for event in ("deaths", "emigration", "immigration"):
        np.testing.assert_allclose(
            year.events[event].sum(axis=1, keepdims=True), parent.events[event], atol=1e-6
        )


def test_consistency_says_where_it_fails():
    deaths = np.zeros((1, 1, 2, 6))
    deaths[0, 0, 1, 4] = 500
    with pytest.raises(ModelError, match=r"deaths \(0, 0, 1, 4\)"):
        consistent_step(
            np.ones((1, 3, 2, 6)),
            Rates(np.zeros(6), mortality=np.full(6, 0.1)),
            Totals(deaths=deaths),
            lambda event, cell: f"{event} {cell}",
        )
