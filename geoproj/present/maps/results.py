"""The maps and charts of a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoproj.errors import StudyError, listing, suggestion
from geoproj.present.arguments import as_builtin
from geoproj.present.findings import UNDATED, Findings, Layer
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import classify

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

OVERVIEW = (
    "growth",
    "population",
    "school_age",
    "share_65_plus",
    "mean_age",
    "dependency_ratio",
    "internal_rate",
)
CLASS_OPTIONS = ("scheme", "k", "breaks", "palette", "diverging")


def years_of(layer: Layer, wanted: int | Sequence[int] | None) -> list[Any]:
    """The years asked for, or else the last."""
    years, wanted = list(layer.values.columns), as_builtin(wanted)
    if years == [UNDATED] or wanted is None or wanted in ([], ()):
        return years[-1:]
    chosen = list(wanted) if isinstance(wanted, Sequence) else [wanted]
    if absent := [year for year in chosen if year not in years]:
        raise StudyError(
            f"'{layer.title}' runs from {years[0]} to {years[-1]}, so it has no {listing(absent)}. "
            "Choose among those."
        )
    return chosen


def opening_year(layer: Layer, wanted: int | Sequence[int] | None) -> int | None:
    """The year at which a slider starts: the last of those asked for."""
    return None if wanted is None else int(years_of(layer, wanted)[-1]) or None


def _in_language(findings: Findings, options: dict[str, Any], *others: str) -> Findings:
    known = (*CLASS_OPTIONS, "lang", "title", *others)
    if unknown := [name for name in options if name not in known]:
        raise StudyError(f"A map has no option '{unknown[0]}'. {suggestion(unknown[0], known)}")
    return findings.with_options(lang=options["lang"]) if options.get("lang") else findings


def _classing(options: dict[str, Any]) -> dict[str, Any]:
    return {name: as_builtin(value) for name, value in options.items() if name in CLASS_OPTIONS}


def _heading(findings: Findings, text: str) -> str:
    text = f"{findings.options['title']}: {text}" if findings.options["title"] else text
    return (
        f"{text} ({findings.words('simulated_short')})"
        if findings.options["simulated"] and "simula" not in text.lower()
        else text
    )


def web_map_of(
    findings: Findings, indicators: str | Sequence[str], year: int | None, **options: Any
) -> "folium.Map":
    from geoproj.present.maps.web import web_map

    findings = _in_language(findings, options)
    layers = [
        findings.layer(name)
        for name in ([indicators] if isinstance(indicators, str) else as_builtin(indicators))
    ]
    year = opening_year(layers[0], year)
    classed = [(layer, classify(layer, findings.words, **_classing(options))) for layer in layers]
    title = options.get("title") or findings.title
    return web_map(
        findings.drawn,
        findings.areas["name"],
        classed,
        findings.words,
        title=title,
        source=findings.source,
        year=year,
    )


def figure_of(
    findings: Findings, indicator: str, year: int | Sequence[int] | None, **options: Any
) -> "Figure":
    from geoproj.present.charts.moran import moran_scatter
    from geoproj.present.charts.pyramid import pyramids
    from geoproj.present.maps import printed

    findings = _in_language(findings, options, "code", "top")
    say, source = findings.words, findings.source

    def title(text: str) -> str:
        return options.get("title") or _heading(findings, text)

    if indicator == "pyramid":
        table, name = (
            _two_dates(findings, year, options.get("code")),
            findings.areas["name"].get(options.get("code")),
        )
        return pyramids(table, say, title(name or say("pyramid")), source)
    if indicator == "moran":
        if (local := findings.table("spatial"))["z"].isna().all():
            raise StudyError("These areas were too few to test, so there is no Moran scatter plot.")
        return moran_scatter(local, say, source)
    canvas = Canvas.of(findings.drawn)
    if indicator == "neighbours":
        return printed.graph_figure(
            canvas,
            findings.table("neighbours"),
            say("neighbours"),
            title(say("neighbours")),
            source,
        )
    if indicator == "flows":
        flows = findings.table("flows")
        shown = years_of(Layer("flows", "", pd.DataFrame(columns=flows["year"].unique())), year)[0]
        heading = title(f"{say('flows')}, {shown}")
        return printed.flow_figure(
            canvas,
            flows[flows["year"] == shown],
            say,
            heading,
            source,
            say("a_year"),
            options.get("top", 60),
        )
    layer = findings.layer(indicator)
    years = years_of(layer, year)
    heading = title(f"{layer.title}, {years[0]}" if len(years) == 1 and years[0] else layer.title)
    return printed.choropleth_figure(
        canvas, layer, classify(layer, say, **_classing(options)), years, say, heading, source
    )


def _two_dates(
    findings: Findings, year: int | Sequence[int] | None, code: str | None
) -> pd.DataFrame:
    years = [findings.options["from"], *years_of(findings.layer("population"), year)][-2:]
    if code is not None:
        return findings.table("population", [code]).loc[lambda table: table["year"].isin(years)]
    columns = next(findings.pieces("population", findings.areas.index[:1])).column_names
    return pd.concat(findings.columns("population", columns, each) for each in set(years))
