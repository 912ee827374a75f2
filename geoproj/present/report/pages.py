"""The report: one page that works offline, or one for the whole and one for each parent."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from geoproj.present.embedding import bundled, listed, script_json, stylesheet
from geoproj.present.findings import Findings, Layer
from geoproj.present.maps.canvas import SVG_SIZE, Canvas
from geoproj.present.maps.classes import DISTINCT, MISSING, Classes, classify
from geoproj.present.report import narrative
from geoproj.present.report.derived import derived_lines
from geoproj.present.risk import Threshold, section_of, thresholds_of

# Up to this many areas share one page, whatever their parents.
ONE_PAGE_AREAS = 400
# Past this many cells, a page keeps ages for the first and the last year alone.
MOST_CELLS = 450_000
TOTAL_SERIES = ("population", "lower", "upper")
SERIES = (*TOTAL_SERIES, "school_age", "age_65_plus")
COMPONENTS = ("births", "deaths", "external", "unsplit", "internal", "adjustment")


def report_pages(
    findings: Findings, main: str, pages: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    """Each page's file name and text. `pages` has the name for each parent's."""
    environment = Environment(
        loader=PackageLoader("geoproj.present"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("report/page.html")
    say = findings.words
    layers = {"growth": findings.layer("growth")}
    if "cluster" in findings.known and "moran" in findings.diagnostics:
        clusters = findings.layer("cluster")
        if clusters.values.iloc[:, 0].str.contains("high|low").any():
            layers["cluster"] = clusters
    shared = {
        "say": say,
        "findings": findings,
        "style": Markup(stylesheet("report/styles")),
        "script": Markup(bundled("report/scripts")),
        "colours": DISTINCT,
        "warnings": narrative.warnings(findings),
    }
    thresholds = thresholds_of(findings)
    split = len(pages) > 1 and len(findings.areas) > ONE_PAGE_AREAS
    whole = _page(findings, findings.areas, layers, thresholds, pages if split else None)
    yield main, template.render(shared | whole | {"heading": findings.title, "home": None})
    for parent, areas in findings.areas.groupby("parent") if split else ():
        page = _page(findings, areas, layers, thresholds, None)
        yield (
            pages[parent],
            template.render(
                shared
                | page
                | {"heading": f"{findings.title}: {findings.parents[parent]}", "home": main}
            ),
        )


def _page(
    findings: Findings,
    areas: pd.DataFrame,
    layers: dict[str, Layer],
    thresholds: list[Threshold],
    links: Mapping[str, str] | None,
) -> dict[str, Any]:
    """With `links`, the page lists the parents in place of their areas."""
    say = findings.words
    codes = areas.index.sort_values()
    parents = set(areas["parent"])
    by_parent = findings.table("totals").loc[lambda table: table["parent"].isin(parents)]
    total = _summed(by_parent)
    of_all = (findings.diagnostics.get("intervals") or {}).get("all_parents")
    if of_all and parents == set(findings.parents) and total["lower"].notna().all():
        total = total.assign(**of_all)
    people = findings.layer("population").values.loc[codes] if links else None
    indicators = (
        None
        if links
        else findings.table("indicators", codes).set_index(["code", "year"]).sort_index()
    )
    if indicators is not None:
        people = indicators["population"].unstack()
    assert people is not None
    scenarios = {
        name: _summed(scenario.table("totals").loc[lambda table: table["parent"].isin(parents)])
        for name, scenario in findings.scenarios.items()
    }
    data = {
        "lang": say.lang,
        "words": say.section("indicators") | say.section("text"),
        "years": total.index.tolist(),
        "simulated": findings.options["simulated"],
        "colours": DISTINCT,
        "total": {name: listed(total[name], 1) for name in _series(findings)},
        "scenarios": [
            {"name": name, "total": listed(table["population"], 1)}
            for name, table in scenarios.items()
        ],
        "areas": None,
    }
    rows: list[tuple[str, str, str | None]]
    if indicators is not None:
        data["areas"] = _explorer(findings, areas.loc[codes], indicators)
        rows = [(areas["name"][code], code, None) for code in codes]
    else:
        people_by_parent = by_parent.pivot(index="parent", columns="year", values="population")
        rows = [
            (findings.parents[parent], parent, (links or {})[parent])
            for parent in people_by_parent.index
        ]
    listed_people = people if indicators is not None else people_by_parent
    return {
        "data": Markup(script_json(data)),
        "explore": indicators is not None,
        "paragraphs": narrative.findings_in_words(findings, total, people)
        + derived_lines(findings, parents),
        "told": narrative.Told(findings, codes),
        "assumptions": narrative.assumptions(findings, parents),
        "repairs": narrative.repairs(
            findings, None if len(areas) == len(findings.areas) else set(codes)
        ),
        "total": total,
        "thresholds": [section_of(findings, each, codes) for each in thresholds],
        "scenarios": {say("baseline"): total, **scenarios} if scenarios else {},
        "rows": sorted(
            ((*row, *listed_people.loc[row[1]].iloc[[0, -1]]) for row in rows),
            key=lambda row: narrative.sort_key(row[0]),
        ),
        "maps": _maps(findings, areas.loc[codes], layers, links),
    }


def _series(findings: Findings) -> tuple[str, ...]:
    return SERIES if findings.has_ages else TOTAL_SERIES


def _summed(totals: pd.DataFrame) -> pd.DataFrame:
    """Without paths, parents' limits can only add up as if they all erred together."""
    grouped = totals.groupby("year")[list(SERIES)]
    return grouped.sum().where(grouped.count() == totals["parent"].nunique())


def _explorer(findings: Findings, areas: pd.DataFrame, indicators: pd.DataFrame) -> dict[str, Any]:
    codes = areas.index
    components = findings.table("components", codes).set_index(["code", "year"]).sort_index()
    shape = (len(codes), -1)
    return {
        "codes": list(codes),
        "names": list(areas["name"]),
        "series": {
            name: listed(indicators[name].to_numpy().reshape(shape), 2)
            for name in _series(findings)
        },
        "components": {
            name: listed(components[name].to_numpy().reshape(shape), 1)
            for name in COMPONENTS
            if components[name].abs().max() > 0.05
        },
        **_pyramids(findings, codes),
        "scenarios": [
            listed(
                scenario.table("indicators", codes)
                .sort_values(["code", "year"])["population"]
                .to_numpy()
                .reshape(shape),
                1,
            )
            for scenario in findings.scenarios.values()
        ],
    }


def _pyramids(findings: Findings, codes: pd.Index) -> dict[str, Any]:
    """The areas' `cells` by year, sex and age group, with the labels of those three."""
    if not findings.has_ages:
        return {"years": [], "sexes": [], "ages": [], "cells": [[] for _ in codes]}
    first, last = findings.options["from"], findings.options["to"]
    table = findings.table("population", codes)
    if table["age"].nunique() > 30:
        table["age"] -= table["age"] % 5
    if "sex" not in table:
        table["sex"] = "total"
    cells_a_year = len(codes) * table["sex"].nunique() * table["age"].nunique()
    if cells_a_year * (last - first + 1) > MOST_CELLS:
        table = table[table["year"].isin([first, last])]
    cells = table.groupby(["code", "year", "sex", "age"])["population"].sum()
    levels = [level.tolist() for level in cells.index.levels]
    return {
        "years": levels[1],
        "sexes": levels[2],
        "ages": levels[3],
        "cells": listed(cells.to_numpy().reshape([len(level) for level in levels]), 1),
    }


def _maps(
    findings: Findings,
    areas: pd.DataFrame,
    layers: dict[str, Layer],
    links: Mapping[str, str] | None,
) -> dict[str, Any]:
    if findings.shapes is None or not len(
        shapes := findings.drawn[findings.drawn.index.isin(areas.index)]
    ):
        return {}
    canvas = Canvas.of(shapes)
    say = findings.words
    maps = {}
    paths = pd.Series(canvas.svg_paths(), canvas.codes)
    scale = SVG_SIZE / canvas.size.max()
    length, label = canvas.scale_bar()
    frame = {
        "size": np.rint(canvas.size * scale).astype(int),
        "bar": round(length * scale),
        "bar_label": label,
        "inset": None,
    }
    if canvas.inset:
        (left, bottom), (right, top) = canvas.to_pixels(np.reshape(canvas.inset, (2, 2)))
        frame["inset"] = f"M{left} {top}H{right}V{bottom}H{left}z"
    for name, layer in layers.items():
        last = Layer(
            layer.title,
            layer.unit,
            layer.values.reindex(canvas.codes).iloc[:, -1:],
            layer.diverging,
            layer.categories,
        )
        classes = classify(last, say)
        fills = pd.Series(
            np.array([*classes.colours, MISSING])[classes.members.iloc[:, 0]], canvas.codes
        )
        found = {
            "layer": last,
            "legend": _legend(classes, say("missing")),
            "areas": [],
            "parents": [],
        }
        if links is None:
            tips = (
                [say.percent(value, signed=True) for value in last.values.iloc[:, 0]]
                if name == "growth"
                else [[*classes.labels, ""][at] for at in classes.members.iloc[:, 0]]
            )
            found["areas"] = list(
                zip(canvas.codes, areas["name"][canvas.codes], paths, fills, tips, strict=True)
            )
        else:
            # One path for each parent and colour keeps a country's map light.
            merged = paths.groupby([areas["parent"][canvas.codes], fills]).agg("".join)
            found["parents"] = [
                (links[parent], findings.parents[parent], list(merged[parent].items()))
                for parent in merged.index.levels[0]
            ]
        maps[name] = frame | found
    return maps


def _legend(classes: Classes, missing: str) -> list[tuple[str, str]]:
    entries = list(zip(classes.colours, classes.labels, strict=True))
    return entries + [(MISSING, missing)] * bool((classes.members < 0).any(axis=None))
