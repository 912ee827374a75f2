"""The one result type."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoproj.errors import OutputError, StudyError, counted, listing, suggestion
from geoproj.evaluate.intervals import Intervals
from geoproj.files import whole_file
from geoproj.methods.record import Projection
from geoproj.notes import WARNINGS, Notes
from geoproj.present.arguments import as_builtin
from geoproj.present.findings import Findings
from geoproj.result.arguments import age_bounds, zone_table
from geoproj.result.plausibility import warnings_about
from geoproj.result.storage.folder import whole_folder
from geoproj.result.storage.spool import Spool
from geoproj.result.storage.stored import Stored
from geoproj.result.storage.tables import as_frame
from geoproj.result.storage.writing import export, write_report, write_results
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.result.zones import note_cut_groups, zone_blocks
from geoproj.tables.lookups import read_lookup
from geoproj.tables.options import ReadOptions
from geoproj.territory.groupings import grouping_of
from geoproj.territory.record import ONE_PARENT

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure


class Result:
    """A finished projection, from `project` or `load`. Its tables are read when first used.

    `diagnostics` holds the tests, the fitted models and every repair. `run` holds the options as
    resolved and the inputs' hashes. `scenarios` has a result for each named variant.
    """

    def __init__(
        self,
        tables: Spool | Stored,
        shapes: Callable[[], gpd.GeoSeries | None],
        diagnostics: dict[str, Any],
        run: dict[str, Any],
        scenarios: dict[str, "Result"] | None = None,
    ) -> None:
        self._tables, self._find_shapes = tables, shapes
        self.diagnostics, self.run, self.scenarios = diagnostics, run, scenarios or {}
        # Every job ends here, so none can skip the check. Zones keep the warnings of their areas.
        if isinstance(tables, Spool) and not run.get("aggregated"):
            self._check_plausibility()

    def _check_plausibility(self) -> None:
        records = list(self.diagnostics["repairs"])
        if self.run["options"]["to"] > self.run["options"]["from"]:
            found = warnings_about(
                self.table("components"), self._areas, rounded=self.run["options"]["round"]
            )
            records = Notes(found).to_records() + records
        records.sort(key=lambda note: note["kind"] not in WARNINGS)
        self.diagnostics = self.diagnostics | {"repairs": records}

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the tables and the map themselves, so it outlives their folder."""
        tables = self._tables
        if isinstance(tables, Stored):
            tables = Spool.copy_of({name: tables.pieces(name) for name in tables.names})
        return {
            "_tables": tables,
            "_find_shapes": partial(_as_given, self._find_shapes()),
            "diagnostics": self.diagnostics,
            "run": self.run,
            "scenarios": self.scenarios,
        }

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return sorted(self._tables.names)

    def table(self, name: str, codes: Iterable[str] | None = None) -> pd.DataFrame:
        """One of the tables, or the rows of some areas: that much of a country fits in memory."""
        if name not in self.tables:
            cure = (
                "Run with --events." if name.startswith("events") else suggestion(name, self.tables)
            )
            raise StudyError(f"This result has no table '{name}'. {cure}")
        if codes is not None:
            codes = [codes] if isinstance(codes, str) else list(as_builtin(codes))
            if unknown := sorted(set(codes) - set(self._areas.index)):
                raise StudyError(
                    f"This result has no area {listing(unknown)}. Codes are text, with their zeros."
                )
        return as_frame(self._tables.pieces(name, codes))

    @cached_property
    def population(self) -> pd.DataFrame:
        """`code, year, [group,] [sex,] age, population`, on 1 January."""
        return self.table("population")

    @cached_property
    def components(self) -> pd.DataFrame:
        """What takes each area from the start of a year to its end."""
        return self.table("components")

    @cached_property
    def indicators(self) -> pd.DataFrame:
        """Each area's total with its interval, growth, age structure and rates, by year."""
        return self.table("indicators")

    @property
    def notes(self) -> list[str]:
        """Every warning, and then every repair and assumption, in words."""
        return [note["message"] for note in self.diagnostics["repairs"]]

    @property
    def warnings(self) -> list[str]:
        """What puts these figures, or those of a scenario, in doubt. Usually there is nothing."""
        own = [note["message"] for note in self.diagnostics["repairs"] if note["kind"] in WARNINGS]
        return own + [
            f"In the scenario '{name}': {message}"
            for name, scenario in self.scenarios.items()
            for message in scenario.warnings
            if message not in own
        ]

    @cached_property
    def _areas(self) -> pd.DataFrame:
        return self.table("areas").set_index("code")

    @cached_property
    def _findings(self) -> Findings:
        scenarios = {name: result._findings for name, result in self.scenarios.items()}
        return Findings(
            self.run,
            self.diagnostics,
            self._areas,
            self._find_shapes(),
            self.tables,
            self.table,
            self._tables.pieces,
            scenarios,
        )

    @property
    def boundaries(self) -> gpd.GeoDataFrame:
        """The areas on the map, with the last year's indicators and the spatial model."""
        return self._findings.joined()

    def map(
        self, indicator: str | Sequence[str] = "growth", year: int | None = None, **options: Any
    ) -> "folium.Map":
        """An interactive map with a year slider. See `geoproj.choropleth` for the options.

        An indicator is a column of `indicators`, `components` or `spatial`, or an age group such
        as `age_6_11`, `age_80_plus` or `share_0_2`.
        """
        from geoproj.present.maps.results import web_map_of

        return web_map_of(self._findings, indicator, year, **options)

    def plot(
        self, indicator: str = "growth", year: int | Sequence[int] | None = None, **options: Any
    ) -> "Figure":
        """A map for print, or one for each of several years.

        Besides the indicators of `map`: `neighbours`, `moran`, `flows` and `pyramid`.
        """
        from geoproj.present.maps.results import figure_of

        return figure_of(self._findings, indicator, year, **options)

    def report(self, path: str | PathLike[str], lang: str | None = None) -> None:
        """Write the report alone. With several parents, their pages go beside it."""
        with whole_file(Path(path)) as file:
            write_report(self._findings, file, lang)

    def export(self, path: str | PathLike[str]) -> None:
        """Write a .gpkg, .geojson, .parquet, .shp, .xlsx, .px or .json (JSON-stat) file."""
        export(self._findings, Path(path))

    def save(
        self, folder: str | PathLike[str], format: str | None = None, report: bool | None = None
    ) -> None:
        """Write every result file. The folder changes in one step, or not at all."""
        chosen = {"format": format, "report": report}
        options = self.run["options"] | {
            name: value for name, value in chosen.items() if value is not None
        }
        findings = replace(self._findings, run=self.run | {"options": options})
        with whole_folder(Path(folder)) as staging:
            write_results(findings, staging)

    def aggregate(
        self,
        zones: str | PathLike[str] | pd.DataFrame | pd.Series | None = None,
        age_groups: Iterable[int] | None = (),
    ) -> "Result":
        """The same projection in other zones (a table of `code, zone`) or other age groups.

        `age_groups` are lower bounds, such as `[0, 3, 6, 12, 16, 65]`.
        """
        age_groups = age_bounds(age_groups)
        areas, groups, shapes = self._areas, self._areas.index.to_series(), self._findings.shapes
        if zones is not None:
            lookup = read_lookup(zone_table(zones), ReadOptions())
            grouping = grouping_of(lookup, areas, across=(ONE_PARENT, ONE_PARENT))
            areas, groups = grouping.labels, grouping.groups
            shapes = None if shapes is None else grouping.dissolved(shapes)
        notes, options = Notes(), self.run["options"]
        stored_ages = sorted(set(self.table("population", groups.index[:1])["age"]))
        note_cut_groups(stored_ages, age_groups, notes)
        options = options | {"age_groups": list(age_groups or options["age_groups"])}
        intervals = (
            Intervals.from_dict(stored) if (stored := self.diagnostics.get("intervals")) else None
        )
        if intervals and intervals.volatility and ONE_PARENT in areas["parent"].to_numpy():
            intervals = replace(
                intervals, volatility={ONE_PARENT: float(pd.Series(intervals.volatility).mean())}
            )
        population = (as_frame([piece]) for piece in self._tables.pieces("population"))
        blocks = zone_blocks(population, self.components, groups, areas["parent"])
        layout = OutputDetail.of(options)
        tables = tabulate(Projection(blocks), areas, intervals, layout, notes)
        diagnostics = {
            "repairs": self.diagnostics["repairs"] + notes.to_records(),
            "intervals": intervals and intervals.to_dict(),
        }
        scenarios = {
            name: result.aggregate(zones, age_groups) for name, result in self.scenarios.items()
        }
        return Result(
            tables,
            lambda: shapes,
            diagnostics,
            self.run | {"options": options, "aggregated": True},
            scenarios,
        )

    def as_parent(self) -> Iterator[pd.DataFrame]:
        """Its stocks and events, as the `parent` of a projection of smaller areas takes them."""
        wanted = {"population": ["population"]}
        if "events" in self.tables:
            wanted["events"] = ["births", "deaths", "external", "immigration", "emigration"]
        for name, measures in wanted.items():
            table = self.table(name)
            if name == "events" and table["unsplit"].any():
                measures = ["births"]
            keys = [
                key for key in ("code", "group", "year", "sex", "age", "cohort") if key in table
            ]
            sums = table.groupby(keys, as_index=False).sum()
            table = sums[[*keys, *(m for m in measures if m in sums)]].copy()
            if "cohort" in table:
                table = table.rename(columns={"cohort": "age", "external": "net_migration"})
                table["age"] += 1
                # To the areas below, moves to and from the parent's siblings are outside migration.
                for net, gross in _exchanges(sums):
                    if net in table:
                        table[net] += gross
            yield table

    def __repr__(self) -> str:
        options, totals = (
            self.run["options"],
            self.table("totals").groupby("year")["population"].sum(),
        )
        return (
            f"<Result: {counted(len(self._areas), 'area')}, {totals.iloc[0]:,.0f} people in "
            f"{options['from']} and {totals.iloc[-1]:,.0f} in "
            f"{options['to']}{', simulated' * options['simulated']}>"
        )


def _as_given(shapes: gpd.GeoSeries | None) -> gpd.GeoSeries | None:
    return shapes


def _exchanges(events: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    yield "net_migration", events["internal"] + events["adjustment"]
    if "arrivals" in events:
        yield "immigration", events["arrivals"]
        yield "emigration", events["departures"]


def load(folder: str | PathLike[str]) -> Result:
    """Open stored results. Nothing large is read until it is used."""
    return _opened(Stored(Path(folder)), None)


def _opened(stored: Stored, shapes: Callable[[], gpd.GeoSeries | None] | None) -> Result:
    shapes = shapes or stored.shapes
    folders = stored.run.get("scenarios", {})
    if any(Path(name).name != name for name in folders.values()):
        raise OutputError(
            f"{stored.folder}: its list of scenarios is damaged. Run the projection again."
        )
    scenarios = {
        name: _opened(Stored(stored.folder / "scenarios" / folder), shapes)
        for name, folder in folders.items()
    }
    return Result(stored, shapes, stored.diagnostics(), stored.run, scenarios)
