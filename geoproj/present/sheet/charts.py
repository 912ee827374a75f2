"""The sheet's fan chart, pyramid and bars of components."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from geoproj.present.sheet.area import Area
from geoproj.present.sheet.model import LETTER, WIDTH, Block, Drawing, Label, Point, Shape

HEIGHT = 225
# The edges of a chart's plot, and the baseline of the labels under it.
TOP, BOTTOM, RIGHT, UNDER = 16, 205, WIDTH - 16, 220
DIGIT_WIDTH = 0.64 * LETTER
# The axis spans at least this share of the population, so that a slight change looks slight.
LEAST_SPAN = 0.1
GROUP_YEARS = 5
# The open group is drawn up to this age, or else as one more group.
OLDEST = 100
COMPONENTS = ("births", "deaths", "external", "unsplit", "internal", "adjustment")
COMPONENT_HEIGHT = 32


def _ticks(low: float, high: float, most: int) -> np.ndarray:
    """Round whole numbers that enclose a range."""
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True)
    return np.asarray(locator.tick_values(np.floor(low), max(np.ceil(high), np.floor(low) + 1)))


def fan(area: Area) -> Block:
    """The counts, then the projection with its interval."""
    future, past = area.indicators, area.past
    has_interval = area.limits("population") is not None
    people = np.append(future[["population", "lower", "upper"]], past["population"]).astype(float)
    low, high = np.nanmin(people), np.nanmax(people)
    padding = max(LEAST_SPAN * high - (high - low), 0) / 2
    ticks = _ticks(max(low - padding, 0), high + padding, 6)
    texts = [area.findings.words.number(tick) for tick in ticks]
    left = 8 + DIGIT_WIDTH * max(map(len, texts))
    years = [min([area.first, *past.index]), area.last]

    def place(year: float, value: float) -> Point:
        x = np.interp(year, years, [left, RIGHT])
        return float(x), float(np.interp(value, ticks[[0, -1]], [BOTTOM, TOP]))

    def line(series: pd.Series) -> list[Point]:
        return [place(year, value) for year, value in series.dropna().items()]

    drawing = Drawing(HEIGHT)
    for tick, text in zip(ticks, texts, strict=True):
        _, y = place(area.first, tick)
        drawing.shapes.append(Shape([(left, y), (RIGHT, y)], "grid", 1))
        drawing.labels.append(Label(left - 5, y + 4, text, "end"))
    for year in _ticks(years[0], years[1], 6):
        if years[0] <= year <= years[1]:
            drawing.labels.append(Label(place(year, 0)[0], UNDER, f"{year:.0f}"))
    if years[0] < area.first:
        x, _ = place(area.first, 0)
        drawing.shapes.append(Shape([(x, TOP), (x, BOTTOM)], "axis", 0.5))
        drawing.labels.append(Label(x, TOP - 5, str(area.first)))
    if has_interval:
        drawing.shapes.append(Shape(line(future["upper"]) + line(future["lower"])[::-1], "band"))
    drawing.shapes.append(Shape(line(future["population"]), "projected", 2.2))
    # The counts before and after a change in the way of counting are not joined.
    for _, counts in past.groupby(past["series_break"].cumsum()):
        drawing.shapes.append(Shape(line(counts["population"]), "observed", 1.4))
    for x, y in line(past["population"]):
        drawing.add_bar(x - 1.4, y - 1.4, x + 1.4, y + 1.4, "observed")

    notes = {
        "fan_past": len(past) > 0,
        "fan_line": True,
        "fan_band": has_interval,
        "fan_break": past["series_break"].any(),
    }
    note = " ".join(area.say(key) for key, applies in notes.items() if applies)
    return Block("fan", area.findings.labels["population"], [note], drawing)


def age_groups(area: Area) -> pd.DataFrame:
    """People by the group's lowest age, with a column for each sex in the first and last year."""
    table = area.rows_of("population")
    table = table[table["year"].isin([area.first, area.last])]
    ages = table["age"]
    if ages.nunique() == ages.max() + 1:
        ages = ages - ages % GROUP_YEARS
    table = table.assign(age=ages, sex=table.get("sex", "total"))
    return table.pivot_table("population", "age", ["sex", "year"], "sum", observed=True)


def pyramid(area: Area) -> Block:
    """The first year as bars, and the last as an outline. With no sexes there is one side."""
    words = area.findings.words
    groups = age_groups(area)
    has_sexes = "male" in groups or "female" in groups
    bounds = groups.index.to_numpy()
    # A bar's area stands for its people, so that groups of unequal width can be compared.
    edges = np.append(bounds, max(bounds[-1] + GROUP_YEARS, OLDEST))
    lengths = groups.mul(GROUP_YEARS / np.diff(edges), axis=0)
    ticks = _ticks(0, lengths.max(axis=None), 3 if has_sexes else 5)
    left, right = 44, WIDTH - 28
    zero = (left + right) / 2 if has_sexes else left
    heights = np.interp(edges, edges[[0, -1]], [BOTTOM, TOP])

    drawing = Drawing(HEIGHT)
    for sex in groups.columns.unique("sex"):
        scale = (right - zero) / ticks[-1] * (-1 if sex == "male" else 1)
        for tick in ticks:
            x = zero + scale * tick
            drawing.shapes.append(Shape([(x, TOP), (x, BOTTOM)], "grid", 1))
            if tick or sex != "male":
                drawing.labels.append(Label(x, UNDER, words.number(tick)))
        for at, length in enumerate(lengths[sex, area.first]):
            drawing.add_bar(zero, heights[at + 1] + 0.8, zero + scale * length, heights[at], "bars")
        steps = _steps(zero + scale * lengths[sex, area.last], heights)
        drawing.shapes.append(Shape([(zero, BOTTOM), *steps, (zero, TOP)], "outline", 1.5))
    if has_sexes:
        drawing.shapes.append(Shape([(zero, TOP), (zero, BOTTOM)], "paper", 1))
        drawing.labels.append(Label(zero - 10, TOP - 5, words("men"), "end"))
        drawing.labels.append(Label(zero + 10, TOP - 5, words("women"), "start"))
    for age in [*range(0, bounds[-1] - GROUP_YEARS, 20), bounds[-1]]:
        y = float(np.interp(age, edges, heights))
        drawing.labels.append(
            Label(left - 6, y, f"{age}+" if age == bounds[-1] else str(age), "end")
        )
    title = area.say("pyramid" if has_sexes else "ages")
    return Block("pyramid", title, [area.say("pyramid_note", age=bounds[-1])], drawing)


def _steps(ends: Iterable[float], heights: np.ndarray) -> list[Point]:
    return [(x, y) for at, x in enumerate(ends) for y in heights[at : at + 2]]


def components(area: Area) -> Block | None:
    """What each component adds over the whole projection. They add up to the change."""
    words = area.findings.words
    sums = area.rows_of("components")[list(COMPONENTS)].sum()
    sums["deaths"] *= -1
    sums = sums[sums.round() != 0]
    if sums.empty:
        return None
    span = [min(sums.min(), 0), max(sums.max(), 0)]
    zero = float(np.interp(0, span, [1, WIDTH - 1]))
    drawing = Drawing(COMPONENT_HEIGHT * len(sums) + 2)
    for at, (name, people) in enumerate(sums.items()):
        y = COMPONENT_HEIGHT * at + LETTER + 1
        end = float(np.interp(people, span, [1, WIDTH - 1]))
        drawing.labels.append(Label(0, y, area.findings.labels[name], "start", "ink"))
        drawing.labels.append(Label(WIDTH, y, words.number(people, signed=True), "end", "ink"))
        drawing.add_bar(1, y + 4, WIDTH - 1, y + 14, "panel")
        drawing.add_bar(zero, y + 4, end, y + 14, "projected" if people > 0 else "outline")
        drawing.shapes.append(Shape([(zero, y + 3), (zero, y + 15)], "axis", 1))
    note = area.say("components_note")
    if "unsplit" in sums:
        note += f" {words('assume_unsplit')}"
    return Block("components", area.say("components"), [note], drawing)
