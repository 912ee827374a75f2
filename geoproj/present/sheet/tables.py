"""The sheet's tables: the main figures, the rank and the scenarios."""

import pandas as pd

from geoproj.present.derived import mapped_columns
from geoproj.present.report import narrative
from geoproj.present.sheet.area import Area
from geoproj.present.sheet.model import Block, Table

FIGURES = ("population", "age_0_14", "age_15_64", "age_65_plus", "age_85_plus", "school_age")
DECIMALS = {"mean_age": 1, "household_size": 2}
# One page has room for so many rows, and for so many letters on what the scenarios assume.
MOST_DERIVED = 12
MOST_RANKED = 8
MOST_SCENARIOS = 10
MOST_ASSUMPTIONS = 700


def _left_out(area: Area, count: int) -> list[str]:
    return [area.say("left_out", count=area.findings.words.number(count))] if count > 0 else []


def figures(area: Area) -> Block:
    """The population, its ages and the derived figures, at the start and at the end."""
    findings, words = area.findings, area.findings.words
    derived = mapped_columns(findings.derived)
    known = area.indicators.dropna(axis=1, how="all")
    columns = [each for each in (*FIGURES, "mean_age", *derived[:MOST_DERIVED]) if each in known]
    labels = findings.labels
    rows = []
    for column in columns:
        decimals = DECIMALS.get(column, 0)
        start, end = (words.number(value, decimals) for value in known[column].iloc[[0, -1]])
        interval = ""
        if limits := area.limits(column):
            low, high = (words.number(limit, decimals) for limit in limits)
            interval = words("between", low=low, high=high)
        rows.append([labels[column], start, end, interval])
    header = [area.say("figure"), str(area.first), str(area.last), area.say("interval")]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]

    # An asterisk and one note take less room than the same words in each row.
    remark = words.section("derived")["illustrative"].format(title="")
    notes = [area.say("illustrative")] if any(remark in row[0] for row in rows) else []
    for row in rows:
        row[0] = row[0].replace(remark, "*")
    notes += _left_out(area, len(derived) - MOST_DERIVED)
    return Block("figures", area.say("figures"), notes, table=Table(header, rows, marked=0))


def ranking(area: Area) -> Block | None:
    """The area among its neighbours or, if it has none, among those of its parent."""
    words = area.findings.words
    ranked = area.ranked(area.neighbours or area.siblings)
    if len(ranked) < 2 or area.code not in ranked.index:
        return None
    own = ranked.index.get_loc(area.code)
    start = max(min(own - MOST_RANKED // 2, len(ranked) - MOST_RANKED), 0)
    rows = [
        [
            f"{words.number(row.rank)}. {area.findings.areas['name'][row.Index]}",
            words.number(row.population),
            words.percent(row.growth, signed=True),
        ]
        for row in ranked.iloc[start : start + MOST_RANKED].itertuples()
    ]
    return Block(
        "ranking",
        area.say("neighbours" if area.neighbours else "siblings"),
        _left_out(area, len(ranked) - MOST_RANKED),
        table=Table([words("area"), str(area.last), words("change")], rows, marked=own - start),
    )


def scenarios(area: Area) -> Block | None:
    """The area's last population under each scenario, and what each assumes."""
    findings, words = area.findings, area.findings.words
    if not findings.scenarios:
        return None
    shown = list(findings.scenarios)[:MOST_SCENARIOS]
    ends: list[tuple[str, pd.Series]] = [(words("baseline"), area.indicators.iloc[-1])]
    ends += [
        (name, Area(findings.scenarios[name], area.code).indicators.iloc[-1]) for name in shown
    ]
    rows = [
        [name, words.number(end["population"]), words.percent(end["growth"], signed=True)]
        for name, end in ends
    ]
    assumed = narrative.scenario_assumptions(findings, {area.parent})
    notes = [
        area.say("scenario_is", name=name, assumptions=" ".join(assumed[name])) for name in shown
    ]
    if sum(map(len, notes)) > MOST_ASSUMPTIONS:
        notes = [area.say("see_assumptions")]
    return Block(
        "scenarios",
        words("scenarios"),
        notes + _left_out(area, len(findings.scenarios) - MOST_SCENARIOS),
        table=Table([words("scenario"), str(area.last), words("change")], rows, marked=0),
    )
