"""The table of the probabilities that a study asks for under `thresholds`."""

from collections.abc import Iterator

import pandas as pd

from geoproj.demography.conditions import Condition
from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.present.findings import Findings
from geoproj.result.derived.record import DWELLINGS
from geoproj.result.limits import PathSource
from geoproj.result.paths import PathQuery
from geoproj.result.risk.measures import measure_of
from geoproj.result.risk.probability import probabilities
from geoproj.result.tabulate import OutputDetail
from geoproj.study import Study

COLUMNS = ["code", "name", "condition", "year", "probability"]


def require_thresholds(study: Study, top: int) -> None:
    """Refuse, before any work is done, a threshold that the result will have no paths of."""
    derived = list(study.derived)
    if any(each.is_set("vacant") or each.is_set("second_homes") for each in study.derived.values()):
        derived.append(DWELLINGS)
    for condition in map(Condition.of, study.thresholds):
        bounds = OutputDetail.of(dict(study)).bounds(top)
        try:
            for indicator in condition.indicators:
                if indicator not in derived:
                    measure_of(indicator, bounds, top, derived)
        except StudyError as error:
            raise StudyError(
                Message(
                    "The threshold '{condition}' cannot be used. {error}",
                    condition=condition,
                    error=error,
                )
            ) from None


def threshold_tables(findings: Findings, notes: Notes) -> Iterator[pd.DataFrame]:
    """A table for each threshold. One that this result cannot answer gets a note."""
    if PathSource.of(findings) is None:
        return
    query = PathQuery.of(findings, None, None, parents=False)
    conditions = []
    for condition in map(Condition.of, findings.options["thresholds"]):
        try:
            for indicator in condition.indicators:
                query.require(indicator)
        except StudyError as error:
            notes.add(
                "threshold_left_out",
                Message(
                    "The threshold '{condition}' was left out. {error}",
                    condition=condition,
                    error=error,
                ),
            )
        else:
            conditions.append(condition)
    for condition, found in zip(conditions, probabilities(query, conditions), strict=True):
        table = found.melt(value_name="probability", ignore_index=False)
        table = table.assign(name=findings.areas["name"], condition=str(condition)).reset_index()
        yield table.astype({"year": int}).sort_values(["code", "year"])[COLUMNS]
