"""Turn a method's records into the published tables, one parent at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoproj.demography.ages import events_by_age, group_ages
from geoproj.demography.scaling import whole_persons
from geoproj.errors import StudyError
from geoproj.evaluate.intervals import BROAD_AGES, Intervals, agreeing, series_of
from geoproj.methods.record import GROSS, Block, Projection
from geoproj.notes import Notes
from geoproj.result.indicators import OLDEST_OLD, SCHOOL_AGES, indicators_of
from geoproj.result.storage.spool import DenseTable, Spool
from geoproj.territory.register import NO_SEX

Limits = tuple[np.ndarray, np.ndarray]
# An indicator's first age, the age after its last, and the indicator of which it is a part.
AGE_SPANS = {
    "age_85_plus": (OLDEST_OLD, np.inf, "age_65_plus"),
    "school_age": (SCHOOL_AGES.start, SCHOOL_AGES.stop, "population"),
}


@dataclass(frozen=True)
class OutputDetail:
    """`ages` is the groups' width, unless `age_groups` gives their lower bounds."""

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
                f"age_groups go up to {self.age_groups[-1]}, past the table's open group, {top}+. "
                "End them there."
            )
        return np.array(self.age_groups or range(0, top + 1, self.ages))


def tabulate(
    projection: Projection,
    areas: pd.DataFrame,
    intervals: Intervals | None,
    layout: OutputDetail,
    notes: Notes,
) -> Spool:
    """`areas` has `name`, `parent` and `parent_name`, by code."""
    spool, several = Spool(), areas["parent"].nunique() > 1
    for block in projection.blocks:
        notes.extend(block.notes)
        _add_block(spool, block, areas["name"], intervals, layout)
        for name, table in block.tables.items():
            labelled = several and not {"code", "origin"} & set(table)
            spool.add(
                name, table.assign(code=block.parent)[["code", *table]] if labelled else table
            )
    for name, table in projection.tables.items():
        spool.add(name, table)
    spool.add("areas", areas[["name", "parent", "parent_name"]].rename_axis("code").reset_index())
    return spool


def _add_block(
    spool: Spool, block: Block, names: pd.Series, intervals: Intervals | None, layout: OutputDetail
) -> None:
    labels = {str(name): block.population[name].to_numpy() for name in block.population.dims}
    if tuple(labels["sex"]) == NO_SEX:
        del labels["sex"]
    counts, by_age, components = block.population.to_numpy(), block.by_age(), block.components
    bounds, series = layout.bounds(counts.shape[-1] - 1), series_of(by_age)
    # Splitting ages and adding them up again leaves dust on the counted figures.
    series[:, 0] = series[:, 0].round(7)
    limits = intervals.bounds(series, block.parent) if intervals else None
    total_limits = _parent_limits(series, block.parent, intervals)
    counts = counts if len(bounds) == counts.shape[-1] else group_ages(counts, bounds)
    if layout.round:
        counts = _rounded(counts)
        whole = series_of(counts.sum(axis=tuple(range(2, counts.ndim - 1))), bounds)
        series = whole if set(BROAD_AGES) <= set(bounds) else _shared_out(whole[..., 0], series)
        limits = limits and _around(series, *map(np.rint, limits))
        total_limits = total_limits and _around(
            series.sum(axis=0, keepdims=True), *map(np.rint, total_limits)
        )
        components = _rounded_components(components, series[..., 0])
    steps = {"code": labels["code"], "year": labels["year"][:-1]}
    spool.add("population", DenseTable(labels | {"age": bounds}, {"population": counts}))
    spool.add("components", DenseTable(steps, components))
    found = indicators_of(by_age, series, limits, block.components)
    if layout.round:
        found |= _whole_age_spans(found, counts, bounds)
    table = _frame("code", block.codes, block.years, found)
    table.insert(1, "name", np.repeat(names[block.codes].to_numpy(), len(block.years)))
    spool.add("indicators", table)
    totals = _totals(by_age, series, components, total_limits)
    totals |= {name: found[name].sum(axis=0) for name in AGE_SPANS}
    spool.add("totals", _frame("parent", [block.parent], block.years, totals))
    if block.events:
        by_cohort = {name: values for name, values in (labels | steps).items() if name != "age"}
        spool.add("events", DenseTable(by_cohort | {"cohort": labels["age"] - 1}, block.events))
        timed = {
            n: group_ages(events_by_age(v), bounds)
            for n, v in block.events.items()
            if n not in ("start", "births", "end")
        }
        spool.add("events_by_age", DenseTable(by_cohort | {"age": bounds}, timed))


def _frame(
    key: str, labels: Sequence[str] | pd.Index, years: np.ndarray, columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    keys = {
        key: np.repeat(np.asarray(labels, dtype=object), len(years)),
        "year": np.tile(years, len(labels)),
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def _parent_limits(series: np.ndarray, parent: str, intervals: Intervals | None) -> Limits | None:
    """A parent that the user gave has no interval."""
    if intervals is None or parent not in intervals.volatility:
        return None
    return intervals.bounds(series.sum(axis=0, keepdims=True), parent)


def _around(series: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Limits:
    """Limits that agree with each other, and hold the figures as they are published."""
    return agreeing(np.minimum(lower, series), np.maximum(upper, series))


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


def _whole_age_spans(
    found: dict[str, np.ndarray], counts: np.ndarray, bounds: np.ndarray
) -> dict[str, np.ndarray]:
    """Sums of the published cells where the age groups allow it, so that the tables agree."""
    by_group = counts.sum(axis=tuple(range(2, counts.ndim - 1)))
    whole = {}
    for name, (first, past_last, within) in AGE_SPANS.items():
        if first in bounds and (past_last in bounds or past_last == np.inf):
            whole[name] = by_group[..., (bounds >= first) & (bounds < past_last)].sum(axis=-1)
        else:
            whole[name] = np.minimum(np.rint(found[name]), found[within])
    return whole


def _rounded(counts: np.ndarray) -> np.ndarray:
    years = [whole_persons(counts[:, at].reshape(len(counts), -1)) for at in range(counts.shape[1])]
    return np.stack(years, axis=1).reshape(counts.shape).astype(float)


def _shared_out(totals: np.ndarray, series: np.ndarray) -> np.ndarray:
    young, old = np.minimum(np.rint(series[..., 1]), totals), np.rint(series[..., 3])
    old = np.minimum(old, totals - young)
    return np.stack([totals, young, totals - young - old, old], axis=-1)


def _rounded_components(
    components: dict[str, np.ndarray], totals: np.ndarray
) -> dict[str, np.ndarray]:
    """What rounding leaves over goes to the adjustment, so that every row still closes."""
    whole = {name: whole_persons(values).astype(float) for name, values in components.items()}
    whole |= {"start": totals[:, :-1], "end": totals[:, 1:]}
    for net, (gain, loss) in zip(("external", "internal"), GROSS, strict=True):
        if gain in whole:
            balance = whole[net] - np.rint(components[net] - components[gain] + components[loss])
            whole[gain] = np.maximum(whole[loss] + balance, 0)
            whole[loss] = whole[gain] - balance
    explained = (
        sum(whole[name] for name in ("start", "births", "external", "unsplit", "internal"))
        - whole["deaths"]
    )
    return whole | {"adjustment": whole["end"] - explained}
