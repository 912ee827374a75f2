"""Immigration, emigration and moves between areas."""

from typing import Any

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio
from geoproj.demography.trends import Targets
from geoproj.errors import InputError
from geoproj.hypotheses.observed import read_series, setting_after
from geoproj.hypotheses.record import Hypothesis, as_table, past_and_future
from geoproj.hypotheses.rules import evidence, inside, outside
from geoproj.tables.tidy import FLOWS, Kind
from geoproj.territory.panel_reading import pairs_of, panel_of
from geoproj.territory.panels import Axes, Panel


def immigration(
    observed: Any, to: int, total: Targets | None = None, population: Any = None
) -> Hypothesis:
    """Immigrants by cohort: totals in three stretches, five-year shares by area, sex and age."""
    panel, setting = _counts(observed, to, "immigration", population)
    future = outside.migrant_counts(
        setting, evidence.MigrationEvidence(panel, total=total or {}), "immigration"
    )[:, 0]
    series = {
        "Immigrants": past_and_future(
            panel.years,
            panel.values.sum(axis=(1, 2, 3, 4)),
            setting.years,
            future.sum(axis=(1, 2, 3)),
            ["all"],
        )
    }
    return Hypothesis(
        "Immigration",
        _by_cohort(as_table(future, setting.years, setting.axes, "immigration")),
        series,
    )


def emigration(observed: Any, population: Any, to: int, total: Targets | None = None) -> Hypothesis:
    """Rates by cohort: index x sex ratio x area ratio x calendar.

    Here the index gives each year's `total` from the last population. In a study it is iterated
    against the projected one.
    """
    panel, setting = _counts(observed, to, "emigration", population)
    found, totals = outside.emigration_of(
        setting, evidence.MigrationEvidence(panel, total=total or {})
    )
    rates = found["emigration"][:, 0]
    flows = (rates * aged(setting.start[0])).sum(axis=(1, 2, 3))
    rates, flows = (
        (rates, flows)
        if totals is None
        else (rates * ratio(totals, flows)[:, None, None, None], totals)
    )
    series = {
        "Emigrants": past_and_future(
            panel.years, panel.values.sum(axis=(1, 2, 3, 4)), setting.years, flows, ["all"]
        )
    }
    return Hypothesis(
        "Emigration", _by_cohort(as_table(rates, setting.years, setting.axes, "rate")), series
    )


def moves(observed: Any, population: Any) -> Hypothesis:
    """Rates by pair, sex and cohort: origin's index x sex ratio x calendar x destination share."""
    table = read_series(observed, FLOWS)
    setting = setting_after(table, int(table["year"].max()) + 10, population)
    pairs = pairs_of(table, setting.axes, 0)
    found = inside.moves_of(setting, evidence.MoveEvidence(counts=pairs), None)
    if pairs is None or found is None:
        raise InputError("Moves need a population of two areas or more.")
    departure, (where,), axes = found[0][0, 0], found[1], setting.axes
    rates = departure[where.origin] * where.shares[:, where.pattern[0]]
    numbered = as_table(
        rates[None],
        setting.years[:1],
        Axes((), pd.RangeIndex(len(rates)), axes.sexes, axes.top),
        "rate",
    )
    pair = numbered.pop("code") if "code" in numbered else np.zeros(len(numbered), dtype=int)
    numbered = numbered.drop(columns="year").assign(
        origin=axes.codes[where.origin[pair]], destination=axes.codes[where.destination[pair]]
    )
    movers = np.full(len(setting.years), (departure * setting.start[0]).sum())
    series = {
        "Moves": past_and_future(
            pairs.panel.years,
            pairs.panel.values.sum(axis=(1, 2, 3, 4)),
            setting.years,
            movers,
            ["all"],
        )
    }
    return Hypothesis(
        "Moves between areas",
        _by_cohort(numbered[["origin", "destination", *numbered.columns[:-2]]]),
        series,
    )


def _counts(
    observed: Any, to: int, measure: str, population: Any
) -> tuple[Panel, evidence.Setting]:
    table = read_series(observed, Kind(measure, (measure,), counts=True))
    setting = setting_after(table, to, population)
    return panel_of(table, measure, setting.axes, 0, counts=True), setting


def _by_cohort(table: pd.DataFrame) -> pd.DataFrame:
    """Age -1 marks a table as one of cohorts, by their age on 1 January, wherever it is read."""
    return table.assign(age=table["age"] - 1)
