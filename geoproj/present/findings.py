"""A finished result, as maps, pages and exports read it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.demography.scaling import ONE_PERSON
from geoproj.errors import StudyError, listing, suggestion
from geoproj.present.words import Words

KEYS = ("code", "name", "year")
UNDATED = 0
SIGNED = (
    "growth",
    "growth_rate",
    "external",
    "internal",
    "adjustment",
    "external_rate",
    "internal_rate",
)
MODEL_RATES = ("rate", "fitted", "residual", "forecast", "z", "lag")
_AGE_GROUP = re.compile(r"(age|share)_(\d+)_(\d+|plus)")


@dataclass(frozen=True)
class Layer:
    """One thing to map. `values` has a row for each code, and a column for each year."""

    title: str
    unit: str
    values: pd.DataFrame
    diverging: bool | None = None
    categories: dict[str, str] | None = None


@dataclass(frozen=True)
class Findings:
    """`areas` has `name`, `parent` and `parent_name` by code. `names` are those of the tables."""

    run: dict[str, Any]
    diagnostics: dict[str, Any]
    areas: pd.DataFrame
    shapes: gpd.GeoSeries | None
    names: list[str]
    table: Callable[..., pd.DataFrame]
    pieces: Callable[[str, Iterable[str] | None], Iterator[pa.Table]]
    scenarios: dict[str, "Findings"]

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.run["options"])

    def with_options(self, **options: Any) -> "Findings":
        return replace(self, run=self.run | {"options": self.options | options})

    @property
    def words(self) -> Words:
        return Words(self.options["lang"])

    @property
    def has_trends(self) -> bool:
        """Whether each area has a trend of migration, drawn from its past, that fades."""
        return self.diagnostics.get("damping") is not None

    def has_note(self, kind: str) -> bool:
        """Whether the run made a note of this kind."""
        return any(note["kind"] == kind for note in self.diagnostics["repairs"])

    @property
    def labels(self) -> dict[str, str]:
        """Each indicator's title. Past migration is a residual, unless recorded moves were used."""
        labels = self.words.section("indicators")
        if self.has_trends and self.options.get("moves"):
            labels["rate"] = self.words("rate_with_moves")
        return labels

    @property
    def parents(self) -> dict[str, str]:
        return dict(sorted(set(zip(self.areas["parent"], self.areas["parent_name"], strict=True))))

    @property
    def title(self) -> str:
        return self.options["title"] or self.words("title")

    @property
    def source(self) -> str:
        say, credits = (
            self.words,
            {"data_credit": self.options["credit"], "map_credit": self.run.get("map_credit")},
        )
        lines = [say("simulated")] * self.options["simulated"] + [say("source")]
        return " ".join(
            lines
            + [say(key, credit=credit.rstrip(".")) for key, credit in credits.items() if credit]
        )

    @property
    def drawn(self) -> gpd.GeoSeries:
        if self.shapes is None:
            raise StudyError("This result has no map. Run it again with --boundaries FILE.")
        return self.shapes[~self.shapes.is_empty]

    def columns(self, name: str, columns: list[str], year: int | None = None) -> pd.DataFrame:
        """Some columns of a table that may be too large to hold whole."""
        pieces = (
            piece if year is None else piece.filter(pc.field("year") == year)
            for piece in self.pieces(name, None)
        )
        return (
            pa.concat_tables(piece.select(columns) for piece in pieces)
            .to_pandas()
            .astype({"code": str})
        )

    @cached_property
    def known(self) -> dict[str, str]:
        """The table that each indicator is in."""
        first = self.areas.index[:1]
        tables = [name for name in ("spatial", "components", "indicators") if name in self.names]
        return {
            column: name
            for name in tables
            for column in next(self.pieces(name, first)).column_names
            if column not in KEYS
        }

    def joined(self) -> gpd.GeoDataFrame:
        wanted = [column for column, table in self.known.items() if table == "indicators"]
        table = self.areas.join(
            self.columns("indicators", ["code", "year", *wanted], self.options["to"]).set_index(
                "code"
            )
        )
        start = self.columns("indicators", ["code", "population"], self.options["from"]).set_index(
            "code"
        )
        table.insert(table.columns.get_loc("population"), "start_population", start["population"])
        if "spatial" in self.names:
            table = table.join(self.table("spatial").set_index("code"))
        if self.options["simulated"]:
            table["simulated"] = True
        return (
            gpd.GeoDataFrame(table, geometry=self.drawn.reindex(table.index))
            .sort_index()
            .reset_index()
        )

    def layer(self, indicator: str) -> Layer:
        say, units = self.words, self.words.section("units")
        indicator = {"lisa": "cluster", "clusters": "cluster", "residuals": "residual"}.get(
            indicator, indicator
        )
        title = self.labels.get(indicator, indicator.replace("_", " ").capitalize())
        if indicator not in self.known:
            return self._age_group(indicator)
        if self.known[indicator] == "spatial":
            values = (
                self.table("spatial").set_index("code")[[indicator]].set_axis([UNDATED], axis=1)
            )
            if indicator in MODEL_RATES:
                return Layer(title, units["per_thousand"], values * 1000, True)
            return Layer(title, "", values, categories=say.section("clusters"))
        table = self.columns(self.known[indicator], ["code", "year", indicator])
        unit = {"growth": "since", "share_65_plus": "percent", "mean_age": "years"}.get(
            indicator, indicator
        )
        unit = units.get("per_thousand" if indicator.endswith("_rate") else unit, units["people"])
        values = table.pivot(index="code", columns="year", values=indicator).astype(float)
        if indicator.endswith("_rate") and values.shape[1] > 1:
            values = values.iloc[:, :-1]
        return Layer(
            title, unit.format(year=self.options["from"]), values, indicator in SIGNED or None
        )

    def _age_group(self, indicator: str) -> Layer:
        if not (match := _AGE_GROUP.fullmatch(indicator)):
            raise StudyError(
                f"There is no indicator '{indicator}'. {suggestion(indicator, self.known)} An age "
                "group is written age_6_11, age_80_plus or share_0_2."
            )
        low, high = int(match[2]), None if match[3] == "plus" else int(match[3])
        bounds = sorted(set(self.table("population", self.areas.index[:1])["age"]))
        if low not in bounds or (high is not None and (high + 1 not in bounds or high < low)):
            raise StudyError(
                f"'{indicator}' does not fit the stored age groups, which start at "
                f"{listing(bounds, 25)}. Use those."
            )
        inside = (pc.field("age") >= low) & (
            pc.field("age") <= (bounds[-1] if high is None else high)
        )
        sums = [
            piece.filter(inside)
            .to_pandas()
            .groupby(["code", "year"], observed=True)["population"]
            .sum()
            for piece in self.pieces("population", None)
        ]
        values = pd.concat(part.unstack().rename(index=str) for part in sums if len(part))
        values.index = values.index.astype(str)
        title = self.words("aged_over" if high is None else "aged", low=low, high=high)
        units = self.words.section("units")
        if match[1] == "age":
            return Layer(title, units["people"], values)
        people = self.layer("population").values
        return Layer(title, units["percent"], 100 * values / people.where(people >= ONE_PERSON))
