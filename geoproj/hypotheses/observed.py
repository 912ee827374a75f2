"""Read the observed series that a hypothesis starts from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoproj.errors import InputError, StudyError, suggestion
from geoproj.hypotheses.record import Hypothesis
from geoproj.hypotheses.rules import evidence
from geoproj.notes import Notes
from geoproj.tables.options import ReadOptions
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import FERTILITY, POPULATION, Kind, read_tidy
from geoproj.territory.panel_reading import schedules_of
from geoproj.territory.panels import Axes, Panel
from geoproj.territory.register import NO_SEX, ONE_AREA, SEXES, register_from
from geoproj.territory.vital_rates import fertility_by_age, mortality_by_age

TOP = 100


def read_series(table: Any, kind: Kind) -> Tidy:
    found = read_tidy(table, kind, ReadOptions(), Notes())
    if "year" not in found:
        raise InputError(f"{found.source}: an observed series needs a column 'year'. Add it.")
    return found


def setting_after(table: Tidy, to: int, population: Any = None) -> evidence.Setting:
    """The years after the table's last. With no population, every cell holds one person."""
    years = np.arange(table["year"].max() + 1, to + 1)
    if not len(years):
        raise StudyError(
            f"'to' is {to}, but it must come after the last year observed, {table['year'].max()}."
        )
    if population is None:
        codes = pd.Index(
            sorted(map(str, table["code"].unique())) if "code" in table else [ONE_AREA]
        )
        axes = Axes(
            (), codes, SEXES if "sex" in table and table["sex"].nunique() == 2 else NO_SEX, TOP
        )
        return evidence.Setting(
            axes, np.ones((1, *axes.shape)), np.ones((0, len(codes)), bool), years, Notes()
        )
    register = register_from(read_series(population, POPULATION), Notes())
    counts = register.yearly()[0]
    rows = np.clip(
        np.arange(min(register.years[0], years[0]), years[0] + 1) - register.years[0],
        0,
        len(counts) - 1,
    )
    axes = Axes((), register.codes, register.sexes, int(register.bounds[-1]))
    return evidence.Setting(
        axes, counts[rows, None], np.ones((len(rows) - 1, len(axes.codes)), bool), years, Notes()
    )


def read_schedules(
    observed: Any, to: int, kind: Kind, *, one_area: bool
) -> tuple[Panel, evidence.Setting]:
    table = read_series(observed, kind)
    setting = setting_after(table, to)
    if one_area and len(setting.axes.codes) > 1:
        raise InputError(
            f"{table.source}: it has several areas. Give one, or use area_{kind.what}."
        )
    convert = (
        (lambda rows: fertility_by_age(rows, TOP, Notes()))
        if kind is FERTILITY
        else (lambda rows: mortality_by_age(rows, Notes()))
    )
    return schedules_of(table, setting.axes, 0, convert), setting


def beside_nation(
    observed: Any, nation: Hypothesis, kind: Kind, rule: str, rules: Sequence[str]
) -> tuple[Panel, Axes, np.ndarray, np.ndarray, np.ndarray]:
    """The areas' and the nation's past over the years that both have, and the nation's future."""
    if rule not in rules:
        raise StudyError(f"There is no rule '{rule}'. {suggestion(rule, rules)}")
    if nation._arrays is None or nation.title.lower() != kind.what:
        raise StudyError(f"'nation' must be what {kind.what}() returned.")
    theirs, years, future = nation._arrays
    panel, setting = read_schedules(observed, 2999, kind, one_area=False)
    if not len((panel := panel.during(np.isin(panel.years, theirs.years))).years):
        raise InputError(
            f"{panel.source}: it has none of the nation's observed years. Give both the same years."
        )
    return (
        panel,
        setting.axes,
        theirs.values[np.isin(theirs.years, panel.years), 0, 0],
        years,
        future[:, 0],
    )
