"""Set the tables of the multiregional method against the counts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geoproj.demography.survival import OLDEST
from geoproj.errors import ProblemList
from geoproj.hypotheses.rules.evidence import Evidence
from geoproj.territory.checks.judgement import Judge
from geoproj.territory.checks.rates import (
    Implied,
    check_events,
    check_fertility,
    check_mortality,
    check_movers,
)
from geoproj.territory.panels import Panel
from geoproj.territory.register import Register


def check_evidence(evidence: Evidence, register: Register, judge: Judge) -> None:
    """`register` holds one parent's areas."""
    problems, implied = ProblemList(), Implied(register)
    fertility, mortality = evidence.fertility, evidence.mortality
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
                by_area = pd.DataFrame(
                    events.values.sum(axis=(1, 3, 4)).T, register.codes, events.years
                )
                check_events(name, by_area, events.source, register, judge)
    flows = evidence.moves.counts
    streams = [*evidence.immigration, evidence.emigration, evidence.net_migration]
    movers = [("migration", stream.counts) for stream in streams]
    for name, counts in [*movers, ("moves", None if flows is None else flows.panel)]:
        if counts is not None:
            with problems.gather():
                by_year = np.abs(counts.values.sum(axis=(1, 3, 4))).sum(axis=1)
                check_movers(
                    name,
                    pd.Series(by_year, counts.years),
                    counts.source,
                    implied.stock.sum(),
                    judge,
                )
    problems.raise_any()


def _whole_and_areas(rates: Panel, register: Register) -> Iterator[tuple[Panel, Implied]]:
    """The rates of all areas together, then each area's own. Groups are averaged."""
    by_area = rates.values.mean(axis=1)
    weights = register.totals[:, -1] + 1 if rates.has_areas else None
    whole = np.average(by_area, axis=1, weights=weights)
    yield Panel.of_whole(rates.years, rates.bounds, whole, rates.source), Implied(register)
    for row, code in enumerate(register.codes if rates.has_areas else ()):
        cube = Panel.of_whole(
            rates.years, rates.bounds, by_area[:, row], f"{rates.source}, area {code}"
        )
        yield cube, Implied(register.take(np.array([row])))


def _to_oldest_age(rates: Panel) -> Panel:
    """Rates that stop at the population's open age hold for all ages above it."""
    last = rates.values.shape[-1] - 1
    ages = np.arange(OLDEST + 1)
    return Panel.of_whole(rates.years, ages, rates.whole[..., np.minimum(ages, last)], rates.source)
