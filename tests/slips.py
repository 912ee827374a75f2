"""Ways to spoil a table, and to read what a projection made of it."""

import numpy as np
import pandas as pd
from checks import totals
from shared import shared


def table_at(path):
    return pd.read_csv(shared(f"data/{path}"), dtype={"code": str})


def last_total(result):
    return totals(result).iloc[:, -1].sum()


def notes_of(result, kind):
    return [note["message"] for note in result.diagnostics["repairs"] if note["kind"] == kind]


def times(table, factor, rows):
    return table.assign(population=table["population"] * np.where(table.eval(rows), factor, 1))


def sexes_swapped(table, year):
    other = table["sex"].astype(str).map({"male": "female", "female": "male"})
    return table.assign(sex=other.where(table["year"] == year, table["sex"].astype(str)))


def year_typed_as(table, year, typed):
    return table.assign(year=table["year"].replace(year, typed))
