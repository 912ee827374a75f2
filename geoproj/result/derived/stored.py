"""Keep the figures' rates with a result, so that it can draw their paths without the study."""

from collections.abc import Sequence

import pandas as pd

from geoproj.present.findings import Findings
from geoproj.result.derived.record import Figure, Schedule

RATES = "path_derived"
_AXES = ["zone", "year", "sex", "age"]


def as_table(figures: Sequence[Figure]) -> pd.DataFrame:
    """One row for each value of each schedule. `sex` and `age` are positions.

    `name` is the figure, `component` the term, `source` the schedule's level and `zone` its key.
    """
    parts = []
    for figure in figures:
        for term, schedule in figure.terms.items():
            _, _, sexes, ages = schedule.values.shape
            axes = [schedule.keys, schedule.years, list(map(str, range(sexes))), range(ages)]
            rows = pd.MultiIndex.from_product(axes, names=_AXES).to_frame(index=False)
            labels = {"name": figure.name, "component": term, "source": schedule.level}
            parts.append(rows.assign(**labels, value=schedule.values.ravel()))
    return pd.concat(parts, ignore_index=True)


def figures_in(findings: Findings) -> list[Figure]:
    """The figures of a result, which may have none."""
    described = findings.diagnostics.get("derived")
    if not described:
        return []
    table = findings.table(RATES)
    figures = []
    for name, entry in described.items():
        own = table[table["name"] == name].groupby("component")
        terms = {str(term): _schedule_of(rows) for term, rows in own}
        title = entry["title"] if entry["has_title"] else None
        figures.append(Figure(name, title, entry["illustrative"], entry["households"], terms))
    return figures


def _schedule_of(rows: pd.DataFrame) -> Schedule:
    rows = rows.sort_values(_AXES)
    values = rows["value"].to_numpy().reshape([rows[axis].nunique() for axis in _AXES])
    keys = pd.Index(rows["zone"].unique())
    return Schedule(str(rows["source"].iloc[0]), keys, rows["year"].unique(), values)
