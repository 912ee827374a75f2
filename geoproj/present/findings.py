"""A finished result, as maps, pages and exports read it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.demography.conditions import Condition
from geoproj.demography.scaling import ONE_PERSON
from geoproj.errors import StudyError, listing, suggestion
from geoproj.messages import Message, translated
from geoproj.present.derived import derived_labels, derived_unit, illustrative_columns
from geoproj.present.naming import name_of
from geoproj.present.standard import IN_YEARS, OF_EVENTS, require_figures
from geoproj.present.words import Words

KEYS = ("code", "name", "year")
# The label of the only column of a layer that belongs to no year.
UNDATED = 0
# The indicators whose colours diverge from zero, even if every value has the same sign.
SIGNED = (
    "growth",
    "growth_rate",
    "external",
    "internal",
    "adjustment",
    "external_rate",
    "internal_rate",
)
MODEL_RATES = ("rate", "fitted", "residual", "forecast")
# These are in standard deviations of the rate.
STANDARDISED = ("z", "lag")
ALIASES = {"lisa": "cluster", "clusters": "cluster", "residuals": "residual"}
# The keys in present/phrases of the units that are not named after their indicator.
UNITS = {"growth": "since", "share_65_plus": "percent", "mean_age": "years"}
UNITS |= dict.fromkeys(("median_age", *IN_YEARS), "years")
_AGE_GROUP = re.compile(r"(age|share)_(\d+)_(\d+|plus)")


@dataclass(frozen=True)
class Layer:
    """One thing to map. `values` has a row for each code, and a column for each year."""

    title: str
    unit: str
    values: pd.DataFrame
    diverging: bool | None = None
    categories: dict[str, str] | None = None
    # The class limits that suit it, unless the user chooses others.
    breaks: Sequence[float] | None = None


@dataclass(frozen=True)
class Findings:
    """What a result holds.

    `areas` has `name`, `parent` and `parent_name` by code. `names` are those of the tables.
    `probability` gives that of a condition, with a row for each code and a column for each year.
    """

    run: dict[str, Any]
    diagnostics: dict[str, Any]
    areas: pd.DataFrame
    shapes: gpd.GeoSeries | None
    names: list[str]
    table: Callable[..., pd.DataFrame]
    pieces: Callable[[str, Iterable[str] | None], Iterator[pa.Table]]
    scenarios: dict[str, "Findings"]
    probability: Callable[["Findings", Condition], pd.DataFrame]
    above: "Findings | None" = None

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.run["options"])

    def with_options(self, **options: object) -> "Findings":
        """Make a copy in which these options replace the run's."""
        return replace(self, run=self.run | {"options": self.options | options})

    def in_language(self, lang: str | None) -> "Findings":
        """Make a copy in this language, if one is given."""
        return self.with_options(lang=lang) if lang else self

    @property
    def words(self) -> Words:
        return Words(self.options["lang"])

    @property
    def has_trends(self) -> bool:
        """Whether each area has a trend of migration, drawn from its past, that fades."""
        return self.diagnostics.get("damping") is not None

    @cached_property
    def has_ages(self) -> bool:
        """Whether people were projected by age, and not as totals."""
        return "age" in self.column_names("population")

    @cached_property
    def has_sex(self) -> bool:
        """Whether men and women were projected apart."""
        return "sex" in self.column_names("population")

    def require_ages(self, wanted: str) -> None:
        """Refuse to show what a projection of totals does not know."""
        if not self.has_ages:
            raise StudyError(
                Message(
                    "This result was projected from totals, with no ages, so it has no {wanted}. "
                    "Project the population by age for that.",
                    wanted=wanted,
                )
            )

    def has_note(self, kind: str) -> bool:
        """Whether the run made a note of this kind."""
        return any(note["kind"] == kind for note in self.diagnostics["repairs"])

    @property
    def labels(self) -> dict[str, str]:
        """Each indicator's title. Past migration is a residual, unless recorded moves were used."""
        labels = self.words.section("indicators")
        if self.has_trends and self.options.get("moves"):
            labels["rate"] = self.words("rate_with_moves")
        if not self.has_ages:
            labels |= self.words.section("without_ages")
        return labels | derived_labels(self.derived, self.words)

    @property
    def derived(self) -> dict[str, dict[str, Any]]:
        """What the diagnostics say of each derived figure, by its name."""
        return dict(self.diagnostics.get("derived") or {})

    @property
    def derived_columns(self) -> list[str]:
        return [column for entry in self.derived.values() for column in entry["columns"]]

    @cached_property
    def parents(self) -> dict[str, str]:
        return dict(sorted(set(zip(self.areas["parent"], self.areas["parent_name"], strict=True))))

    @property
    def recorded_name(self) -> str | None:
        """The territory's name as the run found it, such as that of the table's total row."""
        return Message.of(self.run["territory"]) if "territory" in self.run else None

    def name_of(self, codes: pd.Index) -> str | None:
        """Name the territory that these areas make up, if the data do."""
        key = frozenset(codes.tolist())
        if key not in self._names_found:
            recorded = self.recorded_name if len(codes) == len(self.areas) else None
            name = name_of(self.areas.loc[codes], recorded)
            self._names_found[key] = name and translated(name, self.words.lang)
        return self._names_found[key]

    @cached_property
    def _names_found(self) -> dict[frozenset[str], str | None]:
        """Each of a country's pages asks for its name many times."""
        return {}

    def parent_name(self, parent: str) -> str:
        """A parent that the table gives only as a code may be named by its areas."""
        codes = self.areas.index[self.areas["parent"] == parent]
        return self.name_of(codes) or str(self.areas["parent_name"][codes[0]])

    @cached_property
    def territory_name(self) -> str:
        """What to call the whole: its name, or else the study's title, or else "All areas"."""
        return self.name_of(self.areas.index) or self.options["title"] or self.words("all_areas")

    @property
    def title(self) -> str:
        """The study's title. The usual one names the territory, if the data do."""
        if self.options["title"]:
            return str(self.options["title"])
        return ": ".join(filter(None, [self.words("title"), self.name_of(self.areas.index)]))

    @property
    def source(self) -> str:
        """The line under a figure, which credits the data and the map."""
        say = self.words
        sentences = [say("simulated")] if self.options["simulated"] else []
        sentences.append(say("source"))
        credits = {"data_credit": self.options["credit"], "map_credit": self.run.get("map_credit")}
        for key, credit in credits.items():
            if credit:
                sentences.append(say(key, credit=credit.rstrip(".")))
        return " ".join(sentences)

    @property
    def drawn(self) -> gpd.GeoSeries:
        if self.shapes is None:
            raise StudyError(
                Message("This result has no map. Run it again with --boundaries FILE.")
            )
        return self.shapes[~self.shapes.is_empty]

    def column_names(self, name: str) -> list[str]:
        """Name a table's columns, reading the rows of one area only."""
        return list(next(self.pieces(name, self.areas.index[:1])).column_names)

    def columns(self, name: str, columns: list[str], year: int | None = None) -> pd.DataFrame:
        """Read some columns of a table that may be too large to hold whole."""
        pieces = self.pieces(name, None)
        if year is not None:
            pieces = (piece.filter(pc.field("year") == year) for piece in pieces)
        table = pa.concat_tables(piece.select(columns) for piece in pieces)
        return table.to_pandas().astype({"code": str})

    @cached_property
    def known(self) -> dict[str, str]:
        """The table that each indicator is in."""
        tables = [name for name in ("spatial", "components", "indicators") if name in self.names]
        return {
            column: name
            for name in tables
            for column in self.column_names(name)
            if column not in KEYS
        }

    def joined(self) -> gpd.GeoDataFrame:
        """Join the last year's indicators and the spatial model to the map."""
        indicators = [column for column, table in self.known.items() if table == "indicators"]
        last = self.columns("indicators", ["code", "year", *indicators], self.options["to"])
        first = self.columns("indicators", ["code", "population"], self.options["from"])
        table = self.areas.join(last.set_index("code"))
        start_population = first.set_index("code")["population"]
        table.insert(table.columns.get_loc("population"), "start_population", start_population)
        if "spatial" in self.names:
            table = table.join(self.table("spatial").set_index("code"))
        if self.options["simulated"]:
            table["simulated"] = True
        if illustrative := illustrative_columns(self.derived):
            table["illustrative"] = ", ".join(illustrative)
        areas = gpd.GeoDataFrame(table, geometry=self.drawn.reindex(table.index))
        return areas.sort_index().reset_index()

    def layer(self, indicator: str) -> Layer:
        """Gather an indicator's values, title and unit, ready to map."""
        indicator = ALIASES.get(indicator, indicator)
        if indicator not in self.known:
            return self._age_group_layer(indicator)
        title = self.labels.get(indicator, indicator.replace("_", " ").capitalize())
        if self.known[indicator] == "spatial":
            return self._model_layer(indicator, title)
        return self._yearly_layer(indicator, title)

    def heading(self, indicator: str) -> tuple[str, str]:
        """An indicator's title and unit. An age group has them even if it fits no stored groups."""
        match = _AGE_GROUP.fullmatch(indicator)
        if indicator in self.known or not match:
            layer = self.layer(indicator)
            return layer.title, layer.unit
        key = "aged_over" if match[3] == "plus" else "aged"
        unit = self.words.section("units")["people" if match[1] == "age" else "percent"]
        return self.words(key, low=match[2], high=match[3]), unit

    def _model_layer(self, indicator: str, title: str) -> Layer:
        values = self.table("spatial").set_index("code")[indicator].to_frame(UNDATED)
        if indicator in MODEL_RATES:
            unit = self.words.section("units")["per_thousand"]
            return Layer(title, unit, values * 1000, diverging=True)
        if indicator in STANDARDISED:
            return Layer(title, "", values, diverging=True)
        return Layer(title, "", values, categories=self.words.section("clusters"))

    def _yearly_layer(self, indicator: str, title: str) -> Layer:
        table = self.columns(self.known[indicator], ["code", "year", indicator])
        values = table.pivot(index="code", columns="year", values=indicator).astype(float)
        if indicator not in ("lower", "upper") and values.isna().all(axis=None):
            self.require_ages(f"'{indicator}'")
            require_figures(indicator)
        if indicator in self.derived_columns:
            return Layer(title, derived_unit(indicator, self.derived, self.words), values)
        is_rate = indicator.endswith("_rate")
        if (is_rate or indicator in OF_EVENTS) and values.shape[1] > 1:
            # A rate belongs to the year that follows its date, so the last date has none.
            values = values.iloc[:, :-1]
        diverging = True if indicator in SIGNED else None
        return Layer(title, self.unit(indicator), values, diverging=diverging)

    def unit(self, indicator: str) -> str:
        """Name the unit of a yearly indicator, other than a derived figure."""
        units = self.words.section("units")
        key = "per_thousand" if indicator.endswith("_rate") else UNITS.get(indicator, indicator)
        return units.get(key, units["people"]).format(year=self.options["from"])

    def _age_group_layer(self, indicator: str) -> Layer:
        match = _AGE_GROUP.fullmatch(indicator)
        if not match:
            raise StudyError(
                Message(
                    "There is no indicator '{indicator}'. {suggestion} An age group is written "
                    "age_6_11, age_80_plus or share_0_2.",
                    indicator=indicator,
                    suggestion=suggestion(indicator, self.known),
                )
            )
        self.require_ages(f"'{indicator}'")
        low = int(match[2])
        high = None if match[3] == "plus" else int(match[3])
        bounds = self.age_bounds
        ends_with_a_group = high is None or (high >= low and high + 1 in bounds)
        if low not in bounds or not ends_with_a_group:
            raise StudyError(
                Message(
                    "'{indicator}' does not fit the stored age groups, which start at {bounds}. "
                    "Use those.",
                    indicator=indicator,
                    bounds=listing(bounds, 25),
                )
            )
        people = self._people_aged(low, bounds[-1] if high is None else high)
        title, unit = self.heading(indicator)
        if match[1] == "age":
            return Layer(title, unit, people)
        everyone = self.layer("population").values
        return Layer(title, unit, 100 * people / everyone.where(everyone >= ONE_PERSON))

    @cached_property
    def age_bounds(self) -> list[int]:
        """The lower bounds of the stored age groups."""
        return sorted(set(self.table("population", self.areas.index[:1])["age"]))

    def _people_aged(self, low: int, high: int) -> pd.DataFrame:
        """Count the people from one age to another, with a row an area and a column a year."""
        is_inside = (pc.field("age") >= low) & (pc.field("age") <= high)
        parts = []
        for piece in self.pieces("population", None):
            rows = piece.filter(is_inside).to_pandas()
            if len(rows):
                sums = rows.groupby(["code", "year"], observed=True)["population"].sum()
                parts.append(sums.unstack().rename(index=str))
        people = pd.concat(parts)
        people.index = people.index.astype(str)
        return people
