"""A simulated country of nationals and foreigners, whose true future is known."""

import numpy as np
import pandas as pd

GROUPS = ["foreign", "national"]
AGES = np.arange(86)
FIRST, JUMP_OFF, LAST = 2012, 2020, 2030
SIZES = np.array([40.0, 100, 250, 600])
FOREIGN_SHARES = np.array([0.02, 0.05, 0.1, 0.15])
DYING = 0.0002 + 0.00002 * np.exp(0.1 * AGES)
BEARING = np.exp(-(((AGES - 31) / 7) ** 2)) * 1.5 / 12.4
ARRIVING = np.exp(-(((AGES - 28) / 11) ** 2)) + 0.3 * np.exp(-AGES / 8)
OPTIONS = {"to": LAST, "interval": 0, "report": False}


def simulated(naturalising=0.0, immigration=0.004, born_national=0.0):
    """Every year's people. Foreigners arrive in fixed numbers, and have 30% more children."""
    ages = np.exp(-np.cumsum(DYING))
    settled = ARRIVING + np.exp(-(((AGES - 42) / 14) ** 2))
    foreign = np.outer(SIZES * FOREIGN_SHARES, settled * ages.sum() / settled.sum())
    people = np.stack([foreign, np.outer(SIZES, ages)])[:, :, None].repeat(2, axis=2)
    arrivals = people[0].sum(axis=(1, 2)) / people[0].sum() * immigration * people.sum()
    arrivals = arrivals[:, None, None] * ARRIVING / ARRIVING.sum() / 2
    years = [people]
    for _ in range(FIRST, LAST):
        start = np.roll(people, 1, axis=-1)
        start[..., -1] += start[..., 0]
        births = start[:, :, 1, 1:] @ BEARING[1:] * np.array([[1.3], [1.0]])
        births = births + born_national * births[0] * np.array([[-1], [1]])
        start[..., 0] = births[..., None] * np.array([0.515, 0.485])
        people = start * (1 - DYING)
        people[0] += arrivals
        changing = naturalising * (start[0] + people[0]) / (2 + naturalising)
        people += np.stack([-changing, changing])
        years.append(people)
    labels = {
        "year": range(FIRST, LAST + 1),
        "group": GROUPS,
        "code": list("ABCD"),
        "sex": ["male", "female"],
        "age": AGES,
    }
    index = pd.MultiIndex.from_product(labels.values(), names=list(labels))
    return pd.Series(np.ravel(years), index, name="population").reset_index()


def past_of(truth):
    return truth[truth["year"] <= JUMP_OFF]


def summed(table, *keys):
    table = table.astype({key: str for key in keys if key in ("code", "group", "sex", "parent")})
    return table.groupby(list(keys))["population"].sum()


def passing(rates, **more):
    return {"transitions": [{"from": "foreign", "to": "national", "rates": rates, **more}]}
