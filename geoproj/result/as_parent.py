"""A result's tables, as a projection of smaller areas takes those of its parent."""

import pandas as pd

KEYS = ("code", "group", "year", "sex", "age", "cohort")
EVENTS = ("births", "deaths", "external", "immigration", "emigration")


def parent_population(population: pd.DataFrame) -> pd.DataFrame:
    """Give the population with one row for each cell, in order."""
    keys = _keys_of(population)
    return population.groupby(keys, as_index=False)[["population"]].sum()


def parent_events(events: pd.DataFrame) -> pd.DataFrame:
    """Give the events by the age reached at the end of the year."""
    keys = _keys_of(events)
    sums = events.groupby(keys, as_index=False).sum()
    # Where deaths and migration are known only together, neither can be handed down.
    known = ["births"] if events["unsplit"].any() else [name for name in EVENTS if name in sums]
    table = sums[[*keys, *known]].rename(columns={"cohort": "age", "external": "net_migration"})
    table["age"] += 1
    # To the areas below, moves to and from the parent's siblings are outside migration.
    with_siblings = {"net_migration": sums["internal"] + sums["adjustment"]}
    if "arrivals" in sums:
        with_siblings["immigration"] = sums["arrivals"]
        with_siblings["emigration"] = sums["departures"]
    for name, moves in with_siblings.items():
        if name in table:
            table[name] += moves
    return table


def _keys_of(table: pd.DataFrame) -> list[str]:
    return [key for key in KEYS if key in table]
