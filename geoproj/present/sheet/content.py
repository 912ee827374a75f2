"""Put an area's sheet together, and say its findings in words.

People are whole persons throughout, so that a sentence and a table give the same figure.
"""

import pandas as pd

from geoproj.present.report import narrative
from geoproj.present.sheet import charts, tables
from geoproj.present.sheet.area import Area
from geoproj.present.sheet.model import AreaSheet

MOST_WARNINGS = 3


def sheet_of(area: Area) -> AreaSheet:
    findings = area.findings
    blocks = [
        charts.fan(area),
        charts.pyramid(area) if findings.has_ages else None,
        charts.components(area) if findings.has_ages else None,
        tables.ranking(area),
        tables.figures(area),
        tables.scenarios(area),
    ]
    details = " ".join([_on_ages(area), *_on_the_rank(area)])
    return AreaSheet(
        lang=findings.words.lang,
        name=area.name,
        subtitle=_subtitle(area),
        warnings=_warnings(area),
        paragraphs=[_on_the_total(area), details],
        blocks=[block for block in blocks if block is not None],
        footer=_footer(area),
    )


def _subtitle(area: Area) -> str:
    findings = area.findings
    is_untitled_estimate = area.is_estimate and not findings.options["title"]
    title = area.say("title") if is_untitled_estimate else findings.title
    parts = [f"{title}, {area.first}–{area.last}"]
    if len(findings.parents) > 1:
        parts.append(findings.parent_name(area.parent))
    if area.code != area.name:
        parts.append(area.say("code", code=area.code))
    if scenario := findings.run.get("scenario"):
        parts.append(area.say("one_scenario", name=scenario))
    return " · ".join(parts)


def _warnings(area: Area) -> list[str]:
    findings, words = area.findings, area.findings.words
    lines = [words("simulated")] if findings.options["simulated"] else []
    if findings.has_note("for_comparison"):
        lines.append(words("comparison_warning"))
    doubts = [
        f"{words('warning')}{f' ({name})' if name else ''}: {message}"
        for name, message in dict.fromkeys(
            (note["scenario"], note["message"])
            for note in narrative.warnings(findings, {area.code})
        )
    ]
    if len(doubts) > MOST_WARNINGS:
        doubts = [*doubts[:MOST_WARNINGS], area.say("more_warnings")]
    return lines + doubts


def _on_the_total(area: Area) -> str:
    words = area.findings.words
    start, end = area.indicators["population"].iloc[[0, -1]]
    growth = area.indicators["growth"].iloc[-1]
    if pd.isna(growth) or round(start) == round(end):
        key = "stays"
    else:
        key = "grows" if end > start else "falls"
    sentences = [
        area.say(
            key,
            name=area.name,
            start=words.number(start),
            end=words.number(end),
            change=words.percent(growth, signed=True),
        )
    ]
    if limits := area.limits("population"):
        lower, upper = limits
        sentences.append(area.say("range", lower=words.number(lower), upper=words.number(upper)))
        if round(lower) < round(start) < round(upper):
            sentences.append(area.say("either_way"))
    else:
        sentences.append(area.say("no_interval"))
    return " ".join(sentences)


def _on_ages(area: Area) -> str:
    words = area.findings.words
    if not area.findings.has_ages:
        return words("no_ages")
    first, last = area.indicators.iloc[0], area.indicators.iloc[-1]
    return area.say(
        "ageing",
        old_start=words.number(first["age_65_plus"]),
        old_end=words.number(last["age_65_plus"]),
        school_start=words.number(first["school_age"]),
        school_end=words.number(last["school_age"]),
    )


def _on_the_rank(area: Area) -> list[str]:
    words = area.findings.words
    sentences: list[str] = []
    for key, others in {"rank_neighbours": area.neighbours, "rank_parent": area.siblings}.items():
        ranked = area.ranked(others)
        if len(ranked) > 1 and area.code in ranked.index:
            rank, count = words.number(ranked["rank"][area.code]), words.number(len(ranked))
            sentences.append(
                area.say("rank_parent_too" if sentences else key, rank=rank, count=count)
            )
    return sentences


def _footer(area: Area) -> str:
    findings, words = area.findings, area.findings.words
    method = words.method(findings.options["method"])
    sentences = [
        area.say("method", method=method)
        if area.is_estimate
        else words("assume_method", method=method)
    ]
    if any(plan["code"] == area.code for plan in findings.options["plans"]):
        sentences.append(area.say("planned"))
    if findings.diagnostics.get("parent_given") and area.limits("population"):
        totals = findings.table("totals")
        if totals["lower"][totals["parent"] == area.parent].isna().all():
            sentences.append(area.say("parent_is_certain"))
    return " ".join([*sentences, area.say("dates"), findings.source])
