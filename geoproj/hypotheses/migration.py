"""Immigration, emigration and moves between areas."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio
from geoproj.demography.trends import Targets
from geoproj.errors import InputError
from geoproj.hypotheses.observed import Observed, basis_after, read_series
from geoproj.hypotheses.record import Hypothesis, Summary, as_table, past_and_future
from geoproj.hypotheses.rules.evidence import Basis, MigrationEvidence, MoveEvidence
from geoproj.hypotheses.rules.migration import emigration_of, migrant_counts
from geoproj.hypotheses.rules.moves import Moves, moves_of
from geoproj.messages import Message
from geoproj.tables.formats.detect import Sources
from geoproj.tables.tidy import FLOWS, Kind
from geoproj.territory.panel_reading import pairs_of, panel_of
from geoproj.territory.panels import Panel

# Rates of moving are the same in every year. Their chart shows this many.
YEARS_CHARTED = 10


def immigration(
    observed: Sources, to: int, total: Targets | None = None, population: Sources | None = None
) -> Hypothesis:
    """Project the number of immigrants by area, sex and cohort.

    Parameters
    ----------
    observed : DataFrame, path, or a list of them
        `immigration` by `year`, and by any of `code`, `sex` and `age`.
    to : int
        The last year to project.
    total : mapping of int to float, optional
        Immigrants in each target year. By default, the mean of the last five years is held.
    population : DataFrame, path, or a list of them, optional
        The `population` by `code`, `year`, `sex` and `age`. It sets the areas and ages of the
        result, and shares out the counts that lack that detail.

    Returns
    -------
    Hypothesis
        Its `rates` are counts, with the columns `year, code, sex, age, immigration`. The age is
        that on 1 January, and -1 for those born in the year.

    Notes
    -----
    Immigrants are `total(t) x share(area, sex, age)`. The total follows its trend for four years,
    and then lines through the targets. The shares are those of the last five years, smoothed over
    ages. The source is Parra Rodríguez and Campo Moreno (ICANE, 2019).

    Examples
    --------
    >>> past = pd.DataFrame({"year": [2021, 2022, 2023], "immigration": [900, 1000, 1100]})
    >>> found = immigration(past, 2035, total={2035: 800}).rates
    >>> round(float(found[found["year"] == 2035]["immigration"].sum()))
    800
    """
    panel, basis = _read_counts(observed, to, "immigration", population)
    given = MigrationEvidence(panel, total=total or {})
    counts = migrant_counts(basis, given, Message("immigration"))[:, 0]
    table = as_table(counts, basis.years, basis.axes, "immigration")
    totals = _yearly_totals(panel, basis, counts.sum(axis=(1, 2, 3)))
    return Hypothesis("Immigration", _by_cohort(table), {"Immigrants": totals})


def emigration(
    observed: Sources, population: Sources, to: int, total: Targets | None = None
) -> Hypothesis:
    """Project rates of emigration by area, sex and cohort.

    Parameters
    ----------
    observed : DataFrame, path, or a list of them
        `emigration` by `year`, and by any of `code`, `sex` and `age`.
    population : DataFrame, path, or a list of them
        The `population` that they left, by `code`, `year`, `sex` and `age`.
    to : int
        The last year to project.
    total : mapping of int to float, optional
        Emigrants in each target year. By default, the rates of the last five years are held.

    Returns
    -------
    Hypothesis
        Its `rates` have the columns `year, code, sex, age, rate`. The age is that on 1 January,
        and -1 for those born in the year.

    Notes
    -----
    The rate is `index(t, area, sex) x calendar(sex, age)`, as in the methodology of INE's
    *Proyecciones de Población* (2018). Here the index gives each year's `total` from the last
    population. In a study it is iterated against the projected one.

    Examples
    --------
    >>> people = pd.DataFrame({"code": "a", "year": 2024, "age": range(91), "population": 100})
    >>> past = pd.DataFrame({"year": 2023, "age": range(91), "emigration": 2})
    >>> emigration(past, people, 2030).rates["rate"].round(6).unique().tolist()
    [0.02]
    """
    panel, basis = _read_counts(observed, to, "emigration", population)
    found = emigration_of(basis, MigrationEvidence(panel, total=total or {}))
    rates = found.rates["emigration"][:, 0]
    emigrants = (rates * aged(basis.start[0])).sum(axis=(1, 2, 3))
    if found.totals is not None:
        rates = rates * ratio(found.totals, emigrants)[:, None, None, None]
        emigrants = found.totals
    table = as_table(rates, basis.years, basis.axes, "rate")
    totals = _yearly_totals(panel, basis, emigrants)
    return Hypothesis("Emigration", _by_cohort(table), {"Emigrants": totals})


def moves(observed: Sources, population: Sources) -> Hypothesis:
    """Estimate rates of moving between areas, by pair, sex and cohort.

    Parameters
    ----------
    observed : DataFrame, path, or a list of them
        The `flow` by `origin`, `destination` and `year`, and by `sex` and `age` if they are known.
    population : DataFrame, path, or a list of them
        The `population` by `code`, `year`, `sex` and `age`, of two areas or more.

    Returns
    -------
    Hypothesis
        Its `rates` hold for every year, and have the columns `origin, destination, sex, age,
        rate`. The age is that on 1 January, and -1 for those born in the year.

    Notes
    -----
    The rate is `index(origin, sex) x calendar(sex, age) x share(destination)`, as in the
    methodology of INE's *Proyecciones de Población* (2018). The index is that of the last three
    years, and the shares those of the last five. With no ages, a Rogers-Castro schedule stands in.

    Examples
    --------
    >>> people = pd.DataFrame({"year": 2024, "age": range(91), "population": 100})
    >>> people = pd.concat([people.assign(code="a"), people.assign(code="b")])
    >>> flows = pd.DataFrame({"origin": ["a", "b"], "destination": ["b", "a"], "year": 2023})
    >>> found = moves(flows.assign(flow=[182, 91]), people).rates
    >>> found.groupby("origin")["rate"].mean().round(2).tolist()
    [0.02, 0.01]
    """
    table = read_series(observed, FLOWS)
    basis = basis_after(table, int(table["year"].max()) + YEARS_CHARTED, population)
    pairs = pairs_of(table, basis.axes, 0)
    found = moves_of(basis, MoveEvidence(counts=pairs), None)
    if pairs is None or found is None:
        raise InputError(Message("Moves need a population of two areas or more."))
    movers = (found.departure[0] * basis.start).sum()
    totals = _yearly_totals(pairs.panel, basis, np.full(len(basis.years), movers))
    rates = _by_cohort(_rates_by_pair(found, basis))
    return Hypothesis("Moves between areas", rates, {"Moves": totals})


def _rates_by_pair(found: Moves, basis: Basis) -> pd.DataFrame:
    """Tabulate the first year's rates by origin, destination, sex and age."""
    where = found.destinations[0]
    departure = found.departure[0, 0]
    rates = departure[where.origin] * where.shares[:, where.pattern[0]]

    # The pairs are laid out as if they were areas, and then given their two ends.
    pair_axes = replace(basis.axes, codes=pd.RangeIndex(len(rates)))
    table = as_table(rates[None], basis.years[:1], pair_axes, "rate")
    table = table.drop(columns=["year", "code"], errors="ignore")
    rows_per_pair = rates[0].size
    table.insert(0, "origin", basis.axes.codes[where.origin].repeat(rows_per_pair))
    table.insert(1, "destination", basis.axes.codes[where.destination].repeat(rows_per_pair))
    return table


def _read_counts(observed: Sources, to: int, measure: str, population: Sources | None) -> Observed:
    table = read_series(observed, Kind(measure, (measure,), counts=True))
    basis = basis_after(table, to, population)
    return Observed(panel_of(table, measure, basis.axes, 0, counts=True), basis)


def _yearly_totals(observed: Panel, basis: Basis, projected: np.ndarray) -> Summary:
    past = observed.values.sum(axis=(1, 2, 3, 4))
    return past_and_future(observed.years, past, basis.years, projected, ["all"])


def _by_cohort(table: pd.DataFrame) -> pd.DataFrame:
    """Age -1 marks a table as one of cohorts, by their age on 1 January, wherever it is read."""
    return table.assign(age=table["age"] - 1)
