"""The tables of indicators, intervals, derived figures and probabilities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.demography.conditions import Condition
from geoproj.evaluate.intervals import SERIES
from geoproj.present.derived import derived_labels
from geoproj.present.exports.publication.counts import variant_names, whole_column
from geoproj.present.exports.publication.persons import People
from geoproj.present.exports.publication.record import (
    ONE_DECIMAL,
    PERCENT,
    TWO_DECIMALS,
    Line,
    Places,
    Table,
    titled,
)
from geoproj.present.findings import Findings
from geoproj.present.risk import in_words

STRUCTURE = (
    *("growth", "mean_age", "median_age", "share_65_plus", "sex_ratio", "ageing_index"),
    *("dependency_ratio", "youth_ratio", "old_age_ratio", "replacement_ratio"),
)
DYNAMICS = (
    *("growth_rate", "birth_rate", "death_rate", "external_rate", "unsplit_rate", "internal_rate"),
    *("total_fertility", "mean_age_childbearing"),
    *("life_expectancy", "life_expectancy_men", "life_expectancy_women"),
    *("life_expectancy_65", "life_expectancy_65_men", "life_expectancy_65_women"),
)
# The derived figures that are means, and so are neither whole nor added up.
MEANS = ("household_size",)


class Measures:
    """Makes the tables that come from a result's `indicators` and `totals`."""

    def __init__(self, findings: Findings, places: Places) -> None:
        self._findings = findings
        self._places = places
        self._years = list(places.years)
        self._words = findings.words.section("publication")
        self._areas = findings.table("indicators")
        self._totals = findings.table("totals")

    def _stated(self, column: str) -> np.ndarray:
        return self._places.stated(self._areas, self._totals, column)

    def indicators(self) -> Iterator[Table]:
        """Yield the indicators of 1 January, and those of the year that follows it."""
        for topic, columns, years in (
            ("structure", STRUCTURE, self._years),
            ("dynamics", DYNAMICS, self._years[:-1]),
        ):
            lines = []
            for column in columns:
                values = self._stated(column)[:, : len(years)]
                if np.nan_to_num(values).any():
                    label = f"{self._findings.labels[column]} ({self._findings.unit(column)})"
                    pattern = TWO_DECIMALS if column == "total_fertility" else ONE_DECIMAL
                    lines.append(Line(label, values, pattern))
            yield titled(self._findings, topic, years, lines)

    def _limits(self, column: str, central: np.ndarray) -> list[np.ndarray]:
        """Round the limits, so that they hold the published figure and stay shut where known."""
        prefix = "" if column == "population" else f"{column}_"
        lower, upper = self._stated(f"{prefix}lower"), self._stated(f"{prefix}upper")
        is_known = np.abs(upper - lower) < 1e-6
        return [
            np.where(is_known, central, np.minimum(np.rint(lower), central)),
            np.where(is_known, central, np.maximum(np.rint(upper), central)),
        ]

    def _level(self) -> str:
        return self._findings.words.percent(100 * self._findings.options["interval"], 0)

    def _with_limits(self, label: str, column: str, by_area: np.ndarray) -> list[Line]:
        central = self._places.summed(by_area)
        lower, upper = self._limits(column, central)
        return [
            Line(label, central),
            Line(self._words["lower"].format(figure=label), lower),
            Line(self._words["upper"].format(figure=label), upper),
        ]

    def intervals(self, people: People) -> Iterator[Table]:
        """Yield the intervals of the total and of the broad ages, if the run has any."""
        if self._areas["lower"].isna().all():
            return
        labels = self._findings.labels
        totals = people.cells.sum(axis=(2, 3))
        lines = self._with_limits(labels["population"], "population", totals)
        if (broad := people.broad_ages()) is not None:
            for at, column in enumerate(SERIES[1:]):
                lines += self._with_limits(labels[column], column, broad[..., at])
        yield titled(self._findings, "intervals", self._years, lines, level=self._level())

    def derived(self) -> Iterator[Table]:
        """Yield a table for each derived figure, with its interval and its variants."""
        findings = self._findings
        for name, about in findings.derived.items():
            # The caution above the table says once that its rates are illustrative.
            labels = derived_labels({name: about | {"illustrative": False}}, findings.words)
            title = labels[name]
            lines = self._with_limits(title, name, whole_column(findings, self._places, name))
            for variant_name, variant in variant_names(findings)[1:]:
                label = self._words["in_variant"].format(figure=title, variant=variant_name)
                lines.append(Line(label, self._summed(variant, name)))
            for column in about["columns"]:
                label = labels[column]
                if column in MEANS:
                    lines.append(Line(label, self._stated(column), TWO_DECIMALS))
                elif column != name and not column.endswith(("_lower", "_upper")):
                    lines += self._with_limits(
                        label, column, whole_column(findings, self._places, column)
                    )
            has_limits = not np.isnan(lines[1].values).all()
            table = titled(findings, "derived", self._years, lines, figure=title)
            if has_limits:
                limits = self._words["derived_limits"].format(level=self._level())
                table = replace(table, note=f"{table.note} {limits}")
            caution = self._words["illustrative"] if about["illustrative"] else ""
            yield replace(table, tab=title, caution=caution)

    def _summed(self, variant: Findings, column: str) -> np.ndarray:
        return self._places.summed(whole_column(variant, self._places, column))

    def thresholds(self) -> Iterator[Table]:
        """Yield the probability of each condition that the study names."""
        if "thresholds" not in self._findings.names:
            return
        stored = self._findings.table("thresholds")
        no_parents = pd.DataFrame()
        lines = [
            Line(
                in_words(self._findings, Condition.of(condition)),
                self._places.stated(rows, no_parents, "probability"),
                PERCENT,
            )
            for condition, rows in stored.groupby("condition", sort=False, observed=True)
        ]
        yield titled(self._findings, "thresholds", self._years, lines)
