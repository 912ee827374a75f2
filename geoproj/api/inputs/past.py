"""The counted years that a result keeps, to be shown before its projected ones."""

import numpy as np
import pandas as pd

from geoproj.api.inputs.later_totals import ROUNDING, last_count_before
from geoproj.api.inputs.reader import Inputs
from geoproj.notes import Notes
from geoproj.result.observed import BREAK, followed_by, observed_table
from geoproj.territory.checks.chaining import chained
from geoproj.territory.record import Territory
from geoproj.territory.register import Register


def past_of(inputs: Inputs, territory: Territory) -> pd.DataFrame:
    """The table `observed` of a projection."""
    parents = territory.areas["parent"]
    table = observed_table(territory.register, parents)
    if territory.jump_off in inputs.counted_years:
        return table
    # The jump-off is a later total. Its ages are estimates, and the territory's earlier counts
    # were brought to its level, so those are read again.
    last_count = last_count_before(inputs, territory.jump_off)
    register, _ = inputs.redrawn(inputs.register(last_count, Notes()), Notes())
    counted = observed_table(register, parents)
    levelled, as_given = (
        each[each["year"] == last_count].set_index("code")["population"]
        for each in (table, counted)
    )
    on_another_level = levelled.index[(levelled - as_given).abs() > ROUNDING]
    totals = table.loc[table["year"] > last_count, ["code", "year", "population", BREAK]]
    is_first = totals["year"] == totals["year"].min()
    totals.loc[is_first & totals["code"].isin(on_another_level), BREAK] = 1
    return followed_by(counted, totals)


def past_of_revision(
    earlier: pd.DataFrame | None, counted: Register, parents: pd.Series, first: int
) -> pd.DataFrame:
    """The earlier result's past, if it kept one, and the counts since its jump-off, `first`."""
    own = counted.take(np.flatnonzero(counted.codes.isin(parents.index)))
    since = observed_table(chained(own, parents, None, Notes()), parents)
    if earlier is None:
        # The years before may be on other borders.
        return since[since["year"] >= first].reset_index(drop=True)
    return followed_by(earlier, since)
