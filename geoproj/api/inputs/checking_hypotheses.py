"""Set the tables of the multiregional method against the counts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geoproj.demography.survival import OLDEST
from geoproj.errors import ProblemList
from geoproj.hypotheses.rules.evidence import Evidence
from geoproj.messages import Message
from geoproj.territory.checks.judgement import Judge
from geoproj.territory.checks.rates import (
    ExpectedEvents,
    check_events,
    check_fertility,
    check_mortality,
    check_movers,
)
from geoproj.territory.panels import Panel
from geoproj.territory.register import Register


def check_evidence(evidence: Evidence, register: Register, judge: Judge) -> None:
    """Refuse the tables that are far from what one parent's `register` implies."""
    problems = ProblemList()
    fertility = evidence.fertility
    mortality = evidence.mortality
    # Beside an index by area, the rates are only a calendar, and their level does not count.
    if fertility.rates is not None and fertility.index is None:
        with problems.gather():
            for rates, areas in _whole_and_areas(fertility.rates, register):
                check_fertility(rates, areas, judge)
    if mortality.rates is not None:
        with problems.gather():
            for rates, areas in _whole_and_areas(mortality.rates, register):
                check_mortality(_to_oldest_age(rates), areas, judge)
    for name, events in {"births": fertility.births, "deaths": mortality.deaths}.items():
        if events is not None and (events.has_areas or len(register.codes) == 1):
            with problems.gather():
                check_events(
                    name, _by_area_and_year(events, register), events.source, register, judge
                )
    residents = ExpectedEvents(register).stock.sum()
    for name, counts in _movers(evidence):
        with problems.gather():
            by_year = np.abs(_totals(counts)).sum(axis=1)
            check_movers(name, pd.Series(by_year, counts.years), counts.source, residents, judge)
    problems.raise_any()


def _totals(counts: Panel) -> np.ndarray:
    """Add the counts up by (year, area)."""
    return counts.figures.sum(["group", "sex", "age"], skipna=False).to_numpy()


def _by_area_and_year(events: Panel, register: Register) -> pd.DataFrame:
    return pd.DataFrame(_totals(events).T, register.codes, events.years)


def _movers(evidence: Evidence) -> Iterator[tuple[str, Panel]]:
    """Yield each table of people who move, with the name by which 'trust' knows it."""
    for stream in [*evidence.immigration, evidence.emigration, evidence.net_migration]:
        if stream.counts is not None:
            yield "migration", stream.counts
    if evidence.moves.counts is not None:
        yield "moves", evidence.moves.counts.panel


def _whole_and_areas(rates: Panel, register: Register) -> Iterator[tuple[Panel, ExpectedEvents]]:
    """Yield the rates of all areas together, then each area's own. Groups are averaged."""
    by_area = rates.values.mean(axis=1)
    weights = register.totals[:, -1] + 1 if rates.has_areas else None
    whole = np.average(by_area, axis=1, weights=weights)
    yield Panel.of_whole(rates.years, rates.bounds, whole, rates.source), ExpectedEvents(register)
    for row, code in enumerate(register.codes if rates.has_areas else ()):
        own = Panel.of_whole(
            rates.years,
            rates.bounds,
            by_area[:, row],
            Message("{source}, area {code}", source=rates.source, code=code),
        )
        yield own, ExpectedEvents(register.take(np.array([row])))


def _to_oldest_age(rates: Panel) -> Panel:
    """Rates that stop at the population's open age hold for all ages above it."""
    last = rates.values.shape[-1] - 1
    ages = np.arange(OLDEST + 1)
    return Panel.of_whole(rates.years, ages, rates.whole[..., np.minimum(ages, last)], rates.source)
