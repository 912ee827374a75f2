"""Set a study's further tables against its counts, and say which of their rows go unused."""

from collections.abc import Mapping

from geoproj.api.inputs.tables import by_area_and_year
from geoproj.errors import ProblemList
from geoproj.tables.record import Tidy
from geoproj.territory.checks.coverage import note_events_outside, note_rates_outside
from geoproj.territory.checks.judgement import Judge
from geoproj.territory.checks.rates import (
    ExpectedEvents,
    check_events,
    check_fertility,
    check_mortality,
    check_parent_events,
    check_totals,
)
from geoproj.territory.checks.stocks import check_parent
from geoproj.territory.record import Territory


def base_period(territory: Territory) -> range:
    """The years whose changes give the trends."""
    first = max(territory.first_base_year, int(territory.register.years[0]))
    return range(first, territory.jump_off)


def check_tables(territory: Territory, tables: Mapping[str, Tidy], judge: Judge) -> None:
    """`tables` are the further ones by their option's name, under the areas' codes."""
    problems = ProblemList()
    base = base_period(territory)
    register = territory.register
    for name in ("fertility", "mortality"):
        if name in tables:
            note_rates_outside(tables[name], name, base, judge.notes)
    for name, events in territory.events.items():
        note_events_outside(tables[name], base, judge.notes)
        with problems.gather():
            check_events(name, events, tables[name].source, register, judge)
    if (totals := tables.get("totals")) is not None:
        with problems.gather():
            sums = by_area_and_year(totals, "population")
            check_totals(sums, totals.source, register, judge)
    with problems.gather():
        check_parents(territory, judge)
    problems.raise_any()


def check_parents(territory: Territory, judge: Judge) -> None:
    """The first parent at fault is reported, since one table usually serves them all."""
    for parent, rows in territory.families():
        data, problems = territory.parents[parent], ProblemList()
        if not (data.fertility or data.mortality or data.population):
            continue
        implied = ExpectedEvents(territory.register.take(rows))
        with problems.gather():
            if data.fertility is not None:
                check_fertility(data.fertility, implied, judge)
        with problems.gather():
            if data.mortality is not None:
                check_mortality(data.mortality, implied, judge)
        with problems.gather():
            if data.population is not None:
                check_parent(data.population, territory.jump_off, judge)
                for name, events in {"births": data.births, "deaths": data.deaths}.items():
                    if events is not None:
                        check_parent_events(name, events, data.population, implied, judge)
        problems.raise_any()
