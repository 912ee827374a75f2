"""The maps and charts of a result."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from geoproj.errors import StudyError, listing, suggestion
from geoproj.messages import Message
from geoproj.present.arguments import as_builtin
from geoproj.present.findings import UNDATED, Findings, Layer
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import Classes, classify
from geoproj.present.maps.flows.pairs import FLOWS_SHOWN, View, pairs_of
from geoproj.present.maps.options import ClassOptions, MapOptions, PlotOptions
from geoproj.present.risk import layer_of

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

MODEL_RESIDUALS = "model_residuals"
OVERVIEW = (
    "growth",
    "population",
    "school_age",
    "share_65_plus",
    "mean_age",
    "dependency_ratio",
    "internal_rate",
)
OVERVIEW_OF_TOTALS = ("growth", "population", "growth_rate")


def years_of(layer: Layer, wanted: int | Sequence[int] | None) -> list[int]:
    """List the years asked for, or else the layer's last."""
    years = list(layer.values.columns)
    asked = as_builtin(wanted)
    if years == [UNDATED] or asked is None or asked == []:
        return years[-1:]
    chosen = list(asked) if isinstance(asked, Sequence) else [asked]
    if absent := [year for year in chosen if year not in years]:
        raise StudyError(
            Message(
                "'{title}' runs from {first_year} to {last_year}, so it has no {absent}. Choose "
                "among those.",
                title=layer.title,
                first_year=years[0],
                last_year=years[-1],
                absent=listing(absent),
            )
        )
    return chosen


def opening_year(layer: Layer, wanted: int | Sequence[int] | None) -> int | None:
    """Choose the year at which a slider starts: the last of those asked for."""
    if wanted is None:
        return None
    year = int(years_of(layer, wanted)[-1])
    return None if year == UNDATED else year


def web_map_of(
    findings: Findings,
    indicators: str | Sequence[str],
    year: int | None,
    **options: Unpack[MapOptions],
) -> "folium.Map":
    """Make the interactive map of one or more indicators."""
    from geoproj.present.maps.web import web_map

    _require_known(options, MapOptions.__annotations__)
    findings = findings.in_language(options.get("lang"))
    names = [indicators] if isinstance(indicators, str) else as_builtin(indicators)
    classed = [pair for name in names for pair in _classed(findings, name, options)]
    year = opening_year(classed[0][0], year)
    return web_map(
        findings.drawn,
        findings.areas["name"],
        classed,
        findings.words,
        title=options.get("title") or findings.title,
        source=findings.source,
        year=year,
    )


def _classed(findings: Findings, name: str, options: MapOptions) -> list[tuple[Layer, Classes]]:
    """Return an indicator's layer and classes. The models' residuals have a layer each."""
    if name != MODEL_RESIDUALS:
        layer = layer_of(findings, name)
        return [(layer, _classes(findings, layer, options))]
    both = _model_residuals(findings)
    classes = _classes(findings, both, options)
    return [
        (
            replace(both, title=f"{both.title}: {model}", values=values.to_frame(UNDATED)),
            replace(classes, members=classes.members[model].to_frame(UNDATED)),
        )
        for model, values in both.values.items()
    ]


def _model_residuals(findings: Findings) -> Layer:
    """Gather the residuals of the SAR and the SEM in one layer, so that they share its classes."""
    is_stored = MODEL_RESIDUALS in findings.names
    table = findings.table(MODEL_RESIDUALS).set_index("code") if is_stored else pd.DataFrame()
    if not {"sar", "sem"} <= set(table):
        raise StudyError(
            Message(
                "This result has no residuals of a SAR and a SEM. Run the method spatial or "
                "icane, with a map of ten areas or more, and draw the central projection."
            )
        )
    values = table[["sar", "sem"]].rename(columns=str.upper)
    title = findings.labels[MODEL_RESIDUALS]
    units = findings.words.section("units")
    # The method icane explains people, and the default one rates of migration.
    if findings.diagnostics["formula"].startswith("observed"):
        return Layer(title, units["people"], values, diverging=True)
    return Layer(title, units["per_thousand"], values * 1000, diverging=True)


def figure_of(
    findings: Findings,
    indicator: str,
    year: int | Sequence[int] | None,
    **options: Unpack[PlotOptions],
) -> "Figure":
    """Draw an indicator's map for print, or the chart of that name."""
    _require_known(options, PlotOptions.__annotations__)
    findings = findings.in_language(options.get("lang"))
    match indicator:
        case "pyramid":
            return _pyramid(findings, year, options)
        case "moran":
            return _moran(findings, options)
        case "neighbours":
            return _neighbours(findings, options)
        case "flows":
            return _flows(findings, year, options)
        case "model_residuals":
            return _residuals(findings, options)
    return _choropleth(findings, indicator, year, options)


def _require_known(options: MapOptions, known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            raise StudyError(
                Message(
                    "A map has no option '{name}'. {suggestion}",
                    name=name,
                    suggestion=suggestion(name, known),
                )
            )


def _classes(findings: Findings, layer: Layer, options: MapOptions) -> Classes:
    chosen = {
        name: as_builtin(value)
        for name, value in options.items()
        if name in ClassOptions.__annotations__
    }
    if all(chosen.get(name) is None for name in ("scheme", "k", "breaks")):
        chosen["breaks"] = layer.breaks
    return classify(layer, findings.words, **chosen)


def _heading(findings: Findings, subject: str, options: MapOptions) -> str:
    """Take the user's own title, or else the study's with the figure's subject."""
    if own := options.get("title"):
        return own
    study_title = findings.options["title"]
    heading = f"{study_title}: {subject}" if study_title else subject
    # This stem is the same in English and in Spanish.
    says_simulated = "simula" in heading.lower()
    if findings.options["simulated"] and not says_simulated:
        return f"{heading} ({findings.words('simulated_short')})"
    return heading


def _choropleth(
    findings: Findings, indicator: str, year: int | Sequence[int] | None, options: PlotOptions
) -> "Figure":
    from geoproj.present.maps.printed import choropleth_figure

    canvas = Canvas.of(findings.drawn)
    layer = layer_of(findings, indicator)
    years = years_of(layer, year)
    is_one_year = len(years) == 1 and years[0] != UNDATED
    subject = f"{layer.title}, {years[0]}" if is_one_year else layer.title
    classes = _classes(findings, layer, options)
    heading = _heading(findings, subject, options)
    return choropleth_figure(
        canvas, layer, classes, years, findings.words, heading, findings.source, options.get("ax")
    )


def _residuals(findings: Findings, options: PlotOptions) -> "Figure":
    from geoproj.present.maps.printed import choropleth_figure

    layer = _model_residuals(findings)
    return choropleth_figure(
        Canvas.of(findings.drawn),
        layer,
        _classes(findings, layer, options),
        list(layer.values),
        findings.words,
        _heading(findings, layer.title, options),
        findings.source,
        options.get("ax"),
    )


def _neighbours(findings: Findings, options: PlotOptions) -> "Figure":
    from geoproj.present.maps.lines import graph_figure

    canvas = Canvas.of(findings.drawn)
    subject = findings.words("neighbours")
    heading = _heading(findings, subject, options)
    return graph_figure(
        canvas, findings.table("neighbours"), subject, heading, findings.source, options.get("ax")
    )


def _flows(findings: Findings, year: int | Sequence[int] | None, options: PlotOptions) -> "Figure":
    from geoproj.present.maps.flows.printed import flow_figure

    say = findings.words
    canvas = Canvas.of(findings.drawn)
    flows = findings.table("flows")
    by_year = Layer(Message("flows"), "", pd.DataFrame(columns=flows["year"].unique()))
    shown = years_of(by_year, year)[0]
    return flow_figure(
        canvas,
        findings.areas["name"],
        pairs_of(flows, "flow", shown),
        View(top=options.get("top", FLOWS_SHOWN)),
        say,
        title=_heading(findings, f"{say('flows')}, {shown}", options),
        source=findings.source,
        unit=say("a_year"),
        ax=options.get("ax"),
    )


def _moran(findings: Findings, options: PlotOptions) -> "Figure":
    from geoproj.present.charts.moran import moran_scatter

    local = findings.table("spatial")
    if local["z"].isna().all():
        raise StudyError(
            Message("These areas were too few to test, so there is no Moran scatter plot.")
        )
    return moran_scatter(local, findings.words, findings.source, options.get("ax"))


def _pyramid(
    findings: Findings, year: int | Sequence[int] | None, options: PlotOptions
) -> "Figure":
    from geoproj.present.charts.pyramid import pyramids

    findings.require_ages(Message("pyramid"))
    code = options.get("code")
    table = _two_dates(findings, year, code)
    subject = findings.areas["name"].get(code) or findings.words("pyramid")
    return pyramids(
        table,
        findings.words,
        _heading(findings, subject, options),
        findings.source,
        options.get("ax"),
    )


def _two_dates(
    findings: Findings, year: int | Sequence[int] | None, code: str | None
) -> pd.DataFrame:
    """Read the population in the last two years asked for, or in one and at the jump-off."""
    asked = years_of(findings.layer("population"), year)
    years = [findings.options["from"], *asked][-2:]
    if code is not None:
        table = findings.table("population", [code])
        return table[table["year"].isin(years)]
    columns = findings.column_names("population")
    return pd.concat(findings.columns("population", columns, each) for each in set(years))
