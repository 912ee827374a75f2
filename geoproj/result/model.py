"""The one result type."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import geopandas as gpd
import pandas as pd

from geoproj.demography.conditions import Condition
from geoproj.errors import OutputError, StudyError, errors_translated, listing, suggestion
from geoproj.files import whole_file
from geoproj.messages import Message, in_language, translated
from geoproj.notes import WARNINGS, Notes, message_of, worded_in
from geoproj.present.arguments import as_builtin
from geoproj.present.findings import Findings
from geoproj.present.maps.options import MapOptions, PlotOptions
from geoproj.result.aggregation import ZoneRequest, aggregated
from geoproj.result.arguments import age_bounds, zone_table
from geoproj.result.as_parent import parent_events, parent_population
from geoproj.result.paths import PathQuery
from geoproj.result.plausibility import warnings_about
from geoproj.result.risk.probability import by_year, probability_in
from geoproj.result.risk.thresholds import threshold_tables
from geoproj.result.storage.folder import ABOVE, MANIFEST, whole_folder
from geoproj.result.storage.spool import Spool
from geoproj.result.storage.stored import Stored
from geoproj.result.storage.tables import as_frame
from geoproj.result.storage.writing import export, write_report, write_results
from geoproj.result.summary import summary_html, summary_line

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

# Nested dictionaries, lists, texts and numbers, as a JSON file holds them.
Record = dict[str, Any]


class Result:
    """A finished projection or estimate, with its tables, maps, report and exports.

    Get one from `project`, `estimate`, `revise` or `load`. Its tables are read when first used.

    Parameters
    ----------
    tables : Spool or Stored
        Where the tables are kept: in memory, or in a folder.
    shapes : callable
        A function that gives the areas' shapes by code, or None if there is no map.
    diagnostics : dict
        The tests, the fitted models and every repair.
    run : dict
        The options as resolved, and the hashes of the inputs.
    scenarios : dict of str to Result, optional
        A result for each named variant.

    Attributes
    ----------
    diagnostics, run, scenarios
        As above.
    above : Result or None
        The level above, if the study had one. It has its own `above` in turn.

    Examples
    --------
    >>> import geoproj
    >>> simulated = geoproj.simulate(4)
    >>> result = geoproj.project(
    ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
    ... )
    >>> result.indicators["year"].unique().tolist()
    [2024, 2025, 2026]
    """

    def __init__(
        self,
        tables: Spool | Stored,
        shapes: Callable[[], gpd.GeoSeries | None],
        diagnostics: Record,
        run: Record,
        scenarios: dict[str, "Result"] | None = None,
    ) -> None:
        self._tables = tables
        self._find_shapes = shapes
        self.diagnostics = diagnostics
        self.run = run
        self.scenarios = scenarios or {}
        self.above: Result | None = None
        # Every job ends here, so none can skip the check. Zones keep the warnings of their areas.
        if isinstance(tables, Spool) and not run.get("aggregated"):
            self._check_plausibility()
        if isinstance(tables, Spool) and run["options"].get("thresholds"):
            self._add_thresholds(tables)
        if isinstance(tables, Spool):
            repairs = worded_in(self.diagnostics["repairs"], self._lang)
            self.diagnostics = self.diagnostics | {"repairs": repairs}

    @property
    def _lang(self) -> str:
        return str(self.run["options"]["lang"])

    def _add_thresholds(self, tables: Spool) -> None:
        notes = Notes()
        for table in threshold_tables(self._findings, notes):
            tables.add("thresholds", table)
        repairs = worded_in(self.diagnostics["repairs"], self._lang)
        added = [note for note in worded_in(notes.to_records(), self._lang) if note not in repairs]
        self.diagnostics = self.diagnostics | {"repairs": repairs + added}
        # The findings were gathered before this table, and before any scenario.
        del self._findings

    def _check_plausibility(self) -> None:
        records = list(self.diagnostics["repairs"])
        if self.run["options"]["to"] > self.run["options"]["from"]:
            # Only these columns are read, since the whole table of a large run takes much memory.
            judged = ["code", "year", "start", "end", "births", "adjustment"]
            components = as_frame(each.select(judged) for each in self._tables.pieces("components"))
            found = warnings_about(components, self._areas, rounded=self.run["options"]["round"])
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
            "above": self.above,
        }

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return sorted(self._tables.names)

    @errors_translated
    def table(self, name: str, codes: Iterable[str] | None = None) -> pd.DataFrame:
        """Read one of the tables, whole or for some areas.

        Parameters
        ----------
        name : str
            One of `tables`.
        codes : iterable of str, optional
            The areas whose rows to read. Use this when a whole country would not fit in memory.

        Returns
        -------
        pandas.DataFrame
            The table, as the result's file of that name holds it.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> len(result.table("components", ["S000001"]))
        2
        """
        if name not in self.tables:
            cure = (
                Message("Run with --events.")
                if name.startswith("events")
                else suggestion(name, self.tables)
            )
            raise StudyError(
                Message("This result has no table '{name}'. {cure}", name=name, cure=cure)
            )
        if codes is not None:
            codes = [codes] if isinstance(codes, str) else list(as_builtin(codes))
            if unknown := sorted(set(codes) - set(self._areas.index)):
                raise StudyError(
                    Message(
                        "This result has no area {unknown}. Codes are text, with their zeros.",
                        unknown=listing(unknown),
                    )
                )
        return as_frame(self._tables.pieces(name, codes))

    @cached_property
    def population(self) -> pd.DataFrame:
        """The people on 1 January, as `code, year, [group,] [sex,] age, population`."""
        return self.table("population")

    @cached_property
    def components(self) -> pd.DataFrame:
        """The births, deaths and migration that take each area through each year."""
        return self.table("components")

    @cached_property
    def indicators(self) -> pd.DataFrame:
        """Each area's total with its interval, growth, age structure and rates, by year."""
        return self.table("indicators")

    @errors_translated
    def paths(
        self,
        indicator: str = "population",
        n: int | None = None,
        *,
        codes: Iterable[str] | None = None,
        parents: bool = False,
    ) -> pd.DataFrame:
        """Draw the simulated futures from which the intervals come.

        A path has the same number in every indicator, area and zone, so paths can be combined.
        They are drawn again from the run's seed at each call.

        Parameters
        ----------
        indicator : str, default "population"
            A column of `indicators` that is made from the people by age, or an age group such as
            `age_6_11`, `age_80_plus` or `share_0_2`.
        n : int, optional
            How many paths, up to 10,000. By default, those of the run. More paths leave the first
            ones as they were.
        codes : iterable of str, optional
            The areas to give. By default, all.
        parents : bool, default False
            Give the sums of each parent's areas. `code` and `codes` are then those of the parents.

        Returns
        -------
        pandas.DataFrame
            `code, year, path, value`, from the jump-off on. Paths are numbered from 0.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(simulated.population, "none", to=2030, report=False)
        >>> pupils = result.paths("age_6_11").query("year == 2030")
        >>> pupils.groupby("code")["value"].quantile([0.1, 0.9]).unstack().shape
        (4, 2)
        """
        if codes is not None:
            codes = [codes] if isinstance(codes, str) else list(as_builtin(codes))
        return PathQuery.of(self._findings, n, codes, parents=parents).table(indicator)

    @errors_translated
    def probability(
        self,
        condition: str | float,
        year: int | None = None,
        *,
        n: int | None = None,
        parents: bool = False,
    ) -> pd.Series:
        """Give each area's probability of meeting a condition: the share of its paths that do.

        Parameters
        ----------
        condition : str or number
            An indicator as in `paths`, one of `<`, `<=`, `>`, `>=` and `crosses`, and a number.
            Several may be joined by `and`. A bare number is a limit that the population crosses,
            upward or downward. People are counted in whole persons, and shares in percent.
        year : int, optional
            The year on whose 1 January it must hold. By default it is the last.
        n : int, optional
            How many paths, up to 10,000. By default, those of the run.
        parents : bool, default False
            Ask about each parent as a whole.

        Returns
        -------
        pandas.Series
            From 0 to 1, by code. It is empty where an area is too small to have the indicator.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(simulated.population, "none", to=2030, report=False)
        >>> result.probability("population < 1000", year=2030).index.tolist()
        ['S000001', 'S000002', 'S000003', 'S000004']
        """
        return probability_in(self._findings, Condition.of(condition), year, n, parents=parents)

    @property
    def notes(self) -> list[str]:
        """Every warning, and then every repair and assumption, in words."""
        return [message_of(note, self._lang) for note in self.diagnostics["repairs"]]

    @property
    def warnings(self) -> list[str]:
        """What puts these figures, or those of a scenario, in doubt. Usually there is nothing."""
        own: list[str] = [
            message_of(note, self._lang)
            for note in self.diagnostics["repairs"]
            if note["kind"] in WARNINGS
        ]
        return own + [
            in_language(
                Message("In the scenario '{name}': {message}", name=name, message=message),
                self._lang,
            )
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
            by_year,
            above=None if self.above is None else self.above._findings,
        )

    @property
    def boundaries(self) -> gpd.GeoDataFrame:
        """The areas on the map, with the last year's indicators and the spatial model."""
        return self._findings.joined()

    @errors_translated
    def map(
        self,
        indicator: str | Sequence[str] = "growth",
        year: int | None = None,
        **options: Unpack[MapOptions],
    ) -> "folium.Map":
        """Make an interactive map with a slider of years.

        Parameters
        ----------
        indicator : str or sequence of str, default "growth"
            A column of `indicators`, `components` or `spatial`, or an age group such as
            `age_6_11`, `age_80_plus` or `share_0_2`. A condition, as in `probability`, maps its
            probability. With several, the reader chooses one.
        year : int, optional
            The year at which the slider starts. By default it is the last.
        **options
            `scheme`, `k`, `breaks`, `palette`, `diverging`, `title` and `lang`, as in
            `geoproj.choropleth`.

        Returns
        -------
        folium.Map
            The map. It shows in a notebook, and its `save` writes a page.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> page = result.map(["growth", "age_80_plus"], k=5)
        """
        from geoproj.present.maps.results import web_map_of

        return web_map_of(self._findings, indicator, year, **options)

    @errors_translated
    def plot(
        self,
        indicator: str = "growth",
        year: int | Sequence[int] | None = None,
        **options: Unpack[PlotOptions],
    ) -> "Figure":
        """Draw a map or a chart for print.

        Parameters
        ----------
        indicator : str, default "growth"
            An indicator as in `map`, or one of `neighbours`, `moran`, `flows` and `pyramid`.
            `model_residuals` draws the residuals of the SAR and the SEM side by side.
        year : int or sequence of int, optional
            The year, or the years to draw side by side. By default it is the last.
        **options
            `scheme`, `k`, `breaks`, `palette`, `diverging`, `title` and `lang`, as in
            `geoproj.choropleth`. A pyramid also takes the `code` of one area, and a map of flows
            the number `top` of arrows. `ax` is the matplotlib axes to draw on, one for each year.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Its `savefig` writes a file.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> figure = result.plot("pyramid", code="S000001")
        """
        from geoproj.present.maps.results import figure_of

        return figure_of(self._findings, indicator, year, **options)

    @errors_translated
    def report(self, path: str | PathLike[str], lang: str | None = None) -> None:
        """Write the report alone, as a page that works offline.

        Parameters
        ----------
        path : str or path
            The .html file. With several parents and many areas, a page for each goes beside it.
        lang : {"en", "es"}, optional
            The language. By default it is that of the run.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     result.report(f"{folder}/informe.html", lang="es")
        """
        with whole_file(Path(path)) as file:
            write_report(self._findings, file, lang)

    @errors_translated
    def export(
        self,
        path: str | PathLike[str],
        *,
        layout: str = "long",
        lang: str | None = None,
        area: str | None = None,
    ) -> None:
        """Write the result for a GIS, a spreadsheet or a data bank, or one area's sheet.

        Parameters
        ----------
        path : str or path
            The file. Its ending sets the format: .gpkg, .geojson, .parquet, .shp, .xlsx, .px or
            .json (JSON-stat).
        layout : {"long", "publication"}, default "long"
            The layout of a workbook. The long one is for programs. The other is for readers: it
            has a sheet for each topic, the years across, and whole persons that add up.
        lang : {"en", "es"}, optional
            The language of the titles and labels. By default it is that of the run.
        area : str, optional
            The code or the name of an area. The file is then its sheet of A4, to print or send,
            and must end in .html, .pdf or .png.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     result.export(f"{folder}/areas.geojson")
        ...     result.export(f"{folder}/sheet.html", area="S000001")
        """
        export(self._findings.in_language(lang), Path(path), layout, area)

    @errors_translated
    def save(
        self, folder: str | PathLike[str], format: str | None = None, report: bool | None = None
    ) -> None:
        """Write every result file. The folder changes in one step, or not at all.

        Parameters
        ----------
        folder : str or path
            Where to write. Earlier results there are replaced, and other files are kept.
        format : {"csv", "parquet", "xlsx"}, optional
            The format of the tables. By default it is that of the run.
        report : bool, optional
            Whether to write the report. By default, as the run asked.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/results", format="parquet")
        """
        chosen = {"format": format, "report": report}
        given = {name: value for name, value in chosen.items() if value is not None}
        findings = self._findings.with_options(**given)
        with whole_folder(Path(folder)) as staging:
            write_results(findings, staging)

    @errors_translated
    def aggregate(
        self,
        zones: str | PathLike[str] | pd.DataFrame | pd.Series | None = None,
        age_groups: Iterable[int] | None = (),
        *,
        zone_column: str | None = None,
        homes: str | PathLike[str] | gpd.GeoDataFrame | None = None,
        homes_weight: str | None = None,
    ) -> "Result":
        """Add the projection up into other zones or age groups.

        Polygons may cut across areas. A zone then gets `sum(P[i] * a[i, zone] / a[i])` people,
        where `a` is the surface of area `i`, or its homes (areal interpolation: Goodchild and Lam,
        1980). People in no zone are kept in an extra one, and overlapping zones share theirs.

        Parameters
        ----------
        zones : str, path, pandas.DataFrame or pandas.Series, optional
            A table of `code, zone`, a series of zones by code, or polygons, as a map file or a
            GeoDataFrame. Polygons need the extra `pysal`. By default the areas are kept.
        age_groups : iterable of int, optional
            The groups' lower bounds, such as `[0, 3, 6, 12, 16, 65]`. A bound that cuts a stored
            group gives estimates, and a note says so.
        zone_column : str, optional
            The polygons' column of codes. By default it is guessed, and a note names it.
        homes : str, path or geopandas.GeoDataFrame, optional
            Points or polygons of where people live. By default they are spread evenly in an area.
        homes_weight : str, optional
            A column of `homes` that counts people or dwellings. By default points count alike,
            and polygons by their surface.

        Returns
        -------
        Result
            A new result, with each scenario added up likewise.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> broad = result.aggregate(age_groups=[0, 15, 65])
        >>> broad.population["age"].unique().tolist()
        [0, 15, 65]
        """
        bounds = age_bounds(age_groups)
        lookup = None if zones is None else zone_table(zones)
        return self._aggregated(ZoneRequest(lookup, zone_column, homes, homes_weight), bounds)

    def _aggregated(self, request: ZoneRequest, bounds: list[int]) -> "Result":
        parts = aggregated(self._findings, request, bounds)
        scenarios = {
            name: result._aggregated(request, bounds) for name, result in self.scenarios.items()
        }
        shapes = partial(_as_given, parts.shapes)
        return Result(parts.tables, shapes, parts.diagnostics, parts.run, scenarios)

    def as_parent(self) -> Iterator[pd.DataFrame]:
        """Give the tables that a projection of smaller areas takes from its parent.

        `project(..., parent=result)` calls this itself.

        Returns
        -------
        iterator of pandas.DataFrame
            The population, and then the events if the run kept them.

        Examples
        --------
        >>> import geoproj
        >>> simulated = geoproj.simulate(4)
        >>> result = geoproj.project(
        ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
        ... )
        >>> list(next(result.as_parent()).columns)
        ['code', 'year', 'sex', 'age', 'population']
        """
        yield parent_population(self.table("population"))
        if "events" in self.tables:
            yield parent_events(self.table("events"))

    def __repr__(self) -> str:
        return f"<Result: {translated(self._summary(), self._lang)}>"

    def _summary(self) -> str:
        simulated = self.run["options"]["simulated"]
        return summary_line(self.table("totals"), len(self._areas), simulated=simulated)

    def _repr_html_(self) -> str:
        return summary_html(self._findings, self.warnings)


def _as_given(shapes: gpd.GeoSeries | None) -> gpd.GeoSeries | None:
    """Stand in for a lambda, which cannot be pickled."""
    return shapes


def load(folder: str | PathLike[str]) -> Result:
    """Open stored results. Nothing large is read until it is used.

    Parameters
    ----------
    folder : str or path
        The folder that `Result.save` or the command's `--out` wrote.

    Returns
    -------
    Result
        The result, with its scenarios and the levels above it.

    Examples
    --------
    >>> import geoproj
    >>> simulated = geoproj.simulate(4)
    >>> result = geoproj.project(
    ...     simulated.population, simulated.boundaries, to=2026, interval=0, report=False
    ... )
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/results")
    ...     len(geoproj.load(f"{folder}/results").indicators)
    12
    """
    return _opened(Stored(Path(folder)), None)


def _opened(stored: Stored, shapes: Callable[[], gpd.GeoSeries | None] | None) -> Result:
    shapes = shapes or stored.shapes
    folders = stored.run.get("scenarios", {})
    if any(Path(name).name != name for name in folders.values()):
        raise OutputError(
            Message(
                "{folder}: its list of scenarios is damaged. Run the projection again.",
                folder=stored.folder,
            )
        )
    scenarios = {
        name: _opened(Stored(stored.folder / "scenarios" / folder), shapes)
        for name, folder in folders.items()
    }
    result = Result(stored, shapes, stored.diagnostics(), stored.run, scenarios)
    if f"{ABOVE}/{MANIFEST}" in stored.run["files"]:
        result.above = _opened(Stored(stored.folder / ABOVE), None)
    return result
