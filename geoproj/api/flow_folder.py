"""Write a study of flows as a folder of tables and maps."""

from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
from matplotlib.figure import Figure

from geoproj.api.flows import UNDATED, FlowStudy
from geoproj.present.charts.flow_matrix import plot_flow_matrix
from geoproj.present.maps.flows.frames import flow_map, plot_flows
from geoproj.present.maps.frames import plot_choropleth
from geoproj.present.maps.printed import save_figure
from geoproj.present.words import Words
from geoproj.result.storage.folder import MANIFEST, files_in, whole_folder
from geoproj.result.storage.stored import FORMAT
from geoproj.result.storage.strict_json import as_json
from geoproj.result.storage.tables import as_arrow, write_table

PAGE = "flows.html"


def write_flow_study(study: FlowStudy, folder: Path, words: Words) -> None:
    """Write the folder whole, or leave it as it was."""
    inputs = study.inputs
    source = words("map_credit", credit=inputs.credit) if inputs.credit else ""
    with whole_folder(folder) as staging:
        for name, table in study.tables.items():
            write_table(staging / f"{name}.csv", [as_arrow(table)])
        (staging / "flows.json").write_text(
            as_json(study.to_dict()), encoding="utf-8", newline="\n"
        )
        save_figure(_matrix(study, words), staging / "matrix.png")
        if inputs.boundaries is not None:
            for name, figure in _maps(study, inputs.boundaries, words, source):
                save_figure(figure, staging / f"{name}.png")
            page = flow_map(
                inputs.boundaries,
                inputs.flows[inputs.flows["year"] == study.year],
                title=_dated(words.section("flows")["page_title"], study),
                source=source,
                lang=words.lang,
            )
            page.save(staging / PAGE)
        manifest = {"format": FORMAT, "kind": "flows", "files": files_in(staging)}
        (staging / MANIFEST).write_text(as_json(manifest), encoding="utf-8", newline="\n")


def _dated(title: str, study: FlowStudy) -> str:
    return title if study.year == UNDATED else f"{title}, {study.year}"


def _matrix(study: FlowStudy, words: Words) -> Figure:
    inputs = study.inputs
    flows = inputs.flows if study.regions is None else inputs.on_the_map()
    return plot_flow_matrix(
        flows[flows["year"] == study.year],
        regions=study.regions,
        names=inputs.names,
        title=_dated(words.section("flows")["matrix_title"], study),
        lang=words.lang,
    )


def _maps(
    study: FlowStudy, areas: gpd.GeoDataFrame, words: Words, source: str
) -> Iterator[tuple[str, Figure]]:
    """Draw the maps one at a time, each under the name of its file."""
    phrases = words.section("flow_study")
    flows = study.inputs.flows
    flows = flows[flows["year"] == study.year]
    lang = words.lang

    title = _dated(words("flows"), study)
    yield "flows", plot_flows(areas, flows, title=title, source=source, lang=lang)
    title = _dated(words.section("flows")["net_title"], study)
    yield "net_flows", plot_flows(areas, flows, net=True, title=title, source=source, lang=lang)
    yield "net_migration", _balances(study, areas, words, source)
    if study.model is not None:
        title = _dated(phrases["residuals"], study)
        pairs = study.model.flows
        figure = plot_flows(areas, pairs, "residual", title=title, source=source, lang=lang)
        yield "residuals", figure
    if study.regions is not None:
        title = _dated(phrases["regions"], study)
        grouped = areas.merge(study.regions.to_frame(), how="left", on="code")
        yield "regions", plot_choropleth(grouped, "group", title=title, source=source, lang=lang)


def _balances(study: FlowStudy, areas: gpd.GeoDataFrame, words: Words, source: str) -> Figure:
    """Map the net rates, or the effectiveness where the year has no population.

    Counts are not mapped, since their colours would show little but the areas' sizes.
    """
    phrases = words.section("flow_study")
    rates = study.tables["areas"]
    if "year" in rates:
        rates = rates[rates["year"] == study.year]
    if "net_rate" in rates and rates["net_rate"].notna().any():
        column = "net_rate"
        title = words.section("indicators")["internal_rate"]
        unit = words.section("units")["per_thousand"]
    else:
        column = "effectiveness"
        title = phrases["effectiveness"]
        unit = phrases["effectiveness_unit"]
    return plot_choropleth(
        areas.merge(rates[["code", column]], how="left", on="code"),
        column,
        diverging=True,
        title=_dated(title, study),
        unit=unit,
        source=source,
        lang=words.lang,
    )
