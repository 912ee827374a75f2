"""Turn a method's records into the published tables, one parent at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geoproj.demography.ages import events_by_age, group_ages
from geoproj.errors import StudyError
from geoproj.evaluate.intervals import Limits, agreeing, series_of
from geoproj.evaluate.paths.record import Central
from geoproj.messages import Message
from geoproj.methods.parent.notes import attributed
from geoproj.methods.record import Block, Projection
from geoproj.notes import Notes
from geoproj.result.derived.columns import Deriver
from geoproj.result.derived.names import require_new_columns
from geoproj.result.derived.stored import RATES, as_table
from geoproj.result.indicators import indicators_of
from geoproj.result.limits import Limiter, ParentLimits
from geoproj.result.rounding import (
    AGE_SPANS,
    whole_age_spans,
    whole_cells,
    whole_components,
    whole_series,
)
from geoproj.result.standard import births_table, standard_indicators, standard_totals
from geoproj.result.storage.spool import DenseTable, Spool
from geoproj.result.zoning.record import ESTIMATED
from geoproj.territory.record import Mapper
from geoproj.territory.register import NO_SEX


@dataclass(frozen=True)
class OutputDetail:
    """How finely the tables are published.

    `ages` is the groups' width, unless `age_groups` gives their lower bounds. With `round`,
    every count is of whole persons.
    """

    ages: int = 1
    age_groups: Sequence[int] = ()
    round: bool = False

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "OutputDetail":
        """From a study's options, or a stored run's."""
        return cls(options["ages"], options["age_groups"], options["round"])

    def bounds(self, top: int) -> np.ndarray:
        if self.age_groups and self.age_groups[-1] > top:
            raise StudyError(
                Message(
                    "age_groups go up to {last_age_group}, past the table's open group, {top}+. "
                    "End them there.",
                    last_age_group=self.age_groups[-1],
                    top=top,
                )
            )
        return np.array(self.age_groups or range(0, top + 1, self.ages))


def tabulate(
    projection: Projection,
    areas: pd.DataFrame,
    limiter: Limiter | None,
    layout: OutputDetail,
    notes: Notes,
    deriver: Deriver | None = None,
    mapper: Mapper = map,
) -> Spool:
    """Make every table of a projection. `areas` has `name`, `parent` and `parent_name` by code.

    The parents' paths, which take most of the time, are drawn through the `mapper`.
    """
    spool = Spool()
    deriver = deriver if deriver is not None and deriver.figures else None
    several_parents = areas["parent"].nunique() > 1
    notes_by_parent = {}
    for published in mapper(partial(_published, limiter=limiter, layout=layout), projection.blocks):
        block = published.block
        if limiter is not None and published.limits is not None:
            limiter.enter(published.central, published.limits)
        notes_by_parent[block.parent] = block.notes
        _add_block(spool, published, areas["name"], layout, deriver)
        for name, table in block.tables.items():
            # A table about the parent as a whole must say which parent that is.
            names_areas = "code" in table or "origin" in table
            if several_parents and not names_areas:
                table = table.assign(code=block.parent)[["code", *table]]
            spool.add(name, table)
    for name, table in projection.tables.items():
        spool.add(name, table)
    if deriver is not None:
        spool.add(RATES, as_table(deriver.figures))
    notes.extend(attributed(notes_by_parent, areas))
    labels = areas.filter(["name", "parent", "parent_name", ESTIMATED])
    spool.add("areas", labels.rename_axis("code").reset_index())
    return spool


@dataclass(frozen=True)
class _Published:
    """One parent's counts as they are published, in the groups that start at `bounds`."""

    block: Block
    bounds: np.ndarray
    counts: np.ndarray
    by_age: np.ndarray
    series: np.ndarray
    components: dict[str, np.ndarray]
    central: Central
    limits: ParentLimits | None


def _published(block: Block, limiter: Limiter | None, layout: OutputDetail) -> _Published:
    """Group and round the counts, and draw their limits. It needs nothing of other parents."""
    counts = block.population.to_numpy()
    single_ages = counts.shape[-1]
    bounds = layout.bounds(top=single_ages - 1)
    if len(bounds) < single_ages:
        counts = group_ages(counts, bounds)

    by_age = block.by_age()
    series = series_of(by_age)
    # Splitting ages and adding them up again leaves dust on the counted figures.
    series[:, 0] = series[:, 0].round(7)
    components = block.components
    if layout.round:
        counts = whole_cells(counts)
        series = whole_series(series, counts, bounds)
        components = whole_components(components, series[..., 0])
    central = Central.of_published(block.parent, block.codes, series, by_age.sum(axis=0))
    limits = None if limiter is None else limiter.limits(central)
    return _Published(block, bounds, counts, by_age, series, components, central, limits)


def _add_block(
    spool: Spool,
    published: _Published,
    names: pd.Series,
    layout: OutputDetail,
    deriver: Deriver | None,
) -> None:
    block, bounds, counts = published.block, published.bounds, published.counts
    by_age, series, components = published.by_age, published.series, published.components
    labels = {str(name): block.population[name].to_numpy() for name in block.population.dims}
    if tuple(labels["sex"]) == NO_SEX:
        del labels["sex"]
    limits = total_limits = None
    if published.limits is not None:
        limits, total_limits = published.limits.of_areas, published.limits.of_parent
    if layout.round:
        limits = _whole_limits(series, limits)
        total_limits = _whole_limits(series.sum(axis=0, keepdims=True), total_limits)

    steps = {"code": labels["code"], "year": labels["year"][:-1]}
    has_ages = by_age.shape[-1] > 1
    if has_ages:
        spool.add("population", DenseTable(labels | {"age": bounds}, {"population": counts}))
        spool.add("components", DenseTable(steps, components))
    else:
        del labels["age"]
        spool.add("population", DenseTable(labels, {"population": counts[..., 0]}))
        spool.add("components", DenseTable(steps, _stocks_only(components)))

    indicators = indicators_of(by_age, series, limits, block.components)
    indicators |= standard_indicators(block, by_age)
    if layout.round and has_ages:
        indicators |= whole_age_spans(indicators, counts, bounds)
    derived_totals: dict[str, np.ndarray] = {}
    if deriver is not None:
        derived, derived_totals = deriver.columns(block, published.central, layout.round)
        indicators |= derived
    table = _frame("code", block.codes, block.years, indicators)
    table.insert(1, "name", np.repeat(names[block.codes].to_numpy(), len(block.years)))
    spool.add("indicators", table)

    totals = _totals(by_age, series, components, total_limits)
    totals |= {name: indicators[name].sum(axis=0) for name in AGE_SPANS}
    totals |= standard_totals(block, by_age, components)
    if deriver is not None:
        require_new_columns(deriver.figures, [*totals, *components])
    spool.add("totals", _frame("parent", [block.parent], block.years, totals | derived_totals))
    if births := births_table(block, bounds, components["births"] if layout.round else None):
        spool.add("births", births)
    if block.events:
        _add_events(spool, block.events, labels | steps, bounds)


def _stocks_only(components: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Totals do not tell births from deaths or moves, so those are left empty."""
    return {
        name: values if name in ("start", "end") else np.full(values.shape, np.nan)
        for name, values in components.items()
    }


def _add_events(
    spool: Spool,
    events: Mapping[str, np.ndarray],
    labels: dict[str, np.ndarray],
    bounds: np.ndarray,
) -> None:
    """Add the events by cohort, and by the age at which they happen."""
    keys = {name: values for name, values in labels.items() if name != "age"}
    # A cohort goes by its age on 1 January, so those born during the year are cohort -1.
    spool.add("events", DenseTable(keys | {"cohort": labels["age"] - 1}, events))
    by_age = {
        name: group_ages(events_by_age(counts), bounds)
        for name, counts in events.items()
        if name not in ("start", "births", "end")
    }
    spool.add("events_by_age", DenseTable(keys | {"age": bounds}, by_age))


def _frame(
    key: str, labels: Sequence[str] | pd.Index, years: np.ndarray, columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    keys = {
        key: np.repeat(np.asarray(labels, dtype=object), len(years)),
        "year": np.tile(years, len(labels)),
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def _whole_limits(series: np.ndarray, limits: Limits | None) -> Limits | None:
    """Round the limits so that they agree with each other, and hold the rounded figures."""
    if limits is None:
        return None
    lower, upper = limits
    return agreeing(np.minimum(np.rint(lower), series), np.maximum(np.rint(upper), series))


def _totals(
    by_age: np.ndarray,
    series: np.ndarray,
    components: dict[str, np.ndarray],
    limits: Limits | None,
) -> dict[str, np.ndarray]:
    """The parent's own indicators."""
    sums = {name: values.sum(axis=0, keepdims=True) for name, values in components.items()}
    total = series.sum(axis=0, keepdims=True)
    return indicators_of(by_age.sum(axis=0, keepdims=True), total, limits, sums)
