"""Read the observed series that a hypothesis starts from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoproj.errors import InputError, StudyError, suggestion
from geoproj.hypotheses.record import Hypothesis
from geoproj.hypotheses.rules.evidence import Basis
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.formats.detect import Sources
from geoproj.tables.options import ReadOptions
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import FERTILITY, POPULATION, Kind, read_tidy
from geoproj.territory.panel_reading import schedules_of
from geoproj.territory.panels import Axes, Panel
from geoproj.territory.register import NO_SEX, ONE_AREA, SEXES, register_from
from geoproj.territory.vital_rates import fertility_by_age, mortality_by_age

# The open age where no population says what it is.
TOP = 100
# A last year for callers that project none, later than any table's.
FAR_FUTURE = 2999


class Observed(NamedTuple):
    """An observed series, and the population and the years that it is projected over."""

    panel: Panel
    basis: Basis


class BesideNation(NamedTuple):
    """The areas' and the nation's rates in the years that both have, and the nation's future."""

    areas: Panel
    axes: Axes
    nation_past: np.ndarray
    nation_future: np.ndarray
    years: np.ndarray


def read_series(table: Sources, kind: Kind) -> Tidy:
    """Read a table that must have years."""
    found = read_tidy(table, kind, ReadOptions(), Notes())
    if "year" not in found:
        raise InputError(
            Message(
                "{source}: an observed series needs a column 'year'. Add it.", source=found.source
            )
        )
    return found


def basis_after(table: Tidy, to: int, population: Sources | None = None) -> Basis:
    """Return the basis for the years after the table's last.

    With no population, every cell holds one person.
    """
    last_observed = table["year"].max()
    years = np.arange(last_observed + 1, to + 1)
    if not len(years):
        raise StudyError(
            Message(
                "'to' is {to}, but it must come after the last year observed, {last_observed}.",
                to=to,
                last_observed=last_observed,
            )
        )
    if population is None:
        axes = _axes_of(table)
        counts = np.ones((1, *axes.shape))
    else:
        register = register_from(read_series(population, POPULATION), Notes())
        axes = Axes((), register.codes, register.sexes, int(register.bounds[-1]))
        yearly = register.yearly()[0]
        # Every year up to the jump-off takes its own count, or the nearest one.
        first_counted = register.years[0]
        needed = np.arange(min(first_counted, years[0]), years[0] + 1)
        counts = yearly[np.clip(needed - first_counted, 0, len(yearly) - 1), None]
    usable = np.ones((len(counts) - 1, len(axes.codes)), bool)
    return Basis(axes, counts, usable, years, Notes())


def _axes_of(table: Tidy) -> Axes:
    codes = sorted(map(str, table["code"].unique())) if "code" in table else [ONE_AREA]
    has_sexes = "sex" in table and table["sex"].nunique() == 2
    return Axes((), pd.Index(codes), SEXES if has_sexes else NO_SEX, TOP)


def read_schedules(observed: Sources, to: int, kind: Kind, *, one_area: bool) -> Observed:
    """Read fertility or death rates, and bring them to single ages."""
    table = read_series(observed, kind)
    basis = basis_after(table, to)
    if one_area and len(basis.axes.codes) > 1:
        raise InputError(
            Message(
                "{source}: it has several areas. Give one, or use area_{what}.",
                source=table.source,
                what=kind.what,
            )
        )

    def by_single_age(rows: Tidy) -> Panel:
        if kind is FERTILITY:
            return fertility_by_age(rows, TOP, Notes())
        return mortality_by_age(rows, Notes())

    return Observed(schedules_of(table, basis.axes, 0, by_single_age), basis)


def beside_nation(
    observed: Sources, nation: Hypothesis, kind: Kind, rule: str, rules: Sequence[str]
) -> BesideNation:
    """Read the areas' rates, and line them up with the nation's."""
    if rule not in rules:
        raise StudyError(
            Message(
                "There is no rule '{rule}'. {suggestion}",
                rule=rule,
                suggestion=suggestion(rule, rules),
            )
        )
    national = nation._schedules
    if national is None or nation.title.lower() != kind.what:
        raise StudyError(Message("'nation' must be what {what}() returned.", what=kind.what))
    areas, basis = read_schedules(observed, FAR_FUTURE, kind, one_area=False)
    areas = areas.during(np.isin(areas.years, national.observed.years))
    if not len(areas.years):
        raise InputError(
            Message(
                "{source}: it has none of the nation's observed years. Give both the same years.",
                source=areas.source,
            )
        )
    in_both = np.isin(national.observed.years, areas.years)
    return BesideNation(
        areas,
        basis.axes,
        nation_past=national.observed.values[in_both, 0, 0],
        nation_future=national.future[:, 0],
        years=national.years,
    )
