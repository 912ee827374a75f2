"""Read what has been observed since a projection's jump-off."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from geoproj.api.inputs.reader import NET_MOVES, Inputs
from geoproj.api.inputs.tables import by_area_and_year, options_of
from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import read_tidy
from geoproj.territory.checks.coverage import note_unknown_codes
from geoproj.territory.register import Register, register_of_population
from geoproj.updating.earlier import Observed


def observed_since(
    inputs: Inputs, counted: Register, groups: Sequence[str], first: int, notes: Notes
) -> Observed:
    """Gather the events from `first` to the last count, and that count by the projected groups."""
    now = int(counted.years[-1])
    codes = inputs.areas.labels.index
    given = inputs.events(now)
    if "moves" in given:
        given["internal"] = given.pop("moves")
    given |= _outside_migration(inputs, notes)
    flows = None
    if "flow" in inputs.tables.get("moves", ()):
        moves = _moves_within_parents(inputs, first, now)
        given["departures"] = by_area_and_year(moves, "flow", "origin").reindex(codes).fillna(0)
        ends = [moves[end].astype(str) for end in ("origin", "destination")]
        flows = moves["flow"].groupby(ends).sum()
    elif (margins := inputs.table("moves")) is not None and "emigration" in margins:
        given["departures"] = by_area_and_year(margins, "emigration")

    events = {}
    for name, table in given.items():
        events[name] = table.reindex(codes, columns=range(first, now))
        if events[name].isna().any(axis=None):
            raise InputError(
                Message(
                    "The observed {name} must cover every area from {first} to {now}. Complete "
                    "them, or leave them out.",
                    name=name,
                    first=first,
                    now=now - 1,
                )
            )
    return Observed(counted, _counts_by_group(inputs, counted, groups, notes), events, flows)


def _outside_migration(inputs: Inputs, notes: Notes) -> dict[str, pd.DataFrame]:
    study = inputs.study
    if not study.revise.migration:
        return {}
    table = read_tidy(study.revise.migration, NET_MOVES, options_of(study), notes)
    table = inputs.areas.recoded(table, ["code"], counts=True)
    found = {
        name: by_area_and_year(table, name)
        for name in ("immigration", "emigration")
        if name in table
    }
    if "net_migration" in table:
        found["external"] = by_area_and_year(table, "net_migration")
    elif len(found) == 2:
        found["external"] = found["immigration"] - found["emigration"]
    note_unknown_codes(table, inputs.areas.labels.index, study.only, notes)
    return found


def _moves_within_parents(inputs: Inputs, first: int, now: int) -> Tidy:
    moves = inputs.table("moves", "origin", "destination")
    assert moves is not None
    parents = inputs.areas.labels["parent"]
    origin, destination = (moves[end].astype(str) for end in ("origin", "destination"))
    is_internal = (origin.map(parents) == destination.map(parents)) & (origin != destination)
    return moves.where(is_internal & moves["year"].between(first, now - 1))


def _counts_by_group(
    inputs: Inputs, counted: Register, groups: Sequence[str], notes: Notes
) -> dict[str, Register]:
    table = inputs.areas.table
    now = counted.years[-1]
    if not groups:
        return {}
    if "group" not in table:
        notes.add(
            "groups_as_projected",
            Message(
                "{source} has no groups, so the count of {now} was shared among them as it had "
                "been projected. Give a column 'group' to start from the groups as counted.",
                source=table.source,
                now=now,
            ),
        )
        return {}
    last = table.where(table["year"] == now)
    labels = last["group"].astype(str)
    if set(labels) != set(groups):
        raise InputError(
            Message(
                "{source}: its groups are {codes}, but the projected ones are {groups}. Use the "
                "same names, or leave the column out.",
                source=table.source,
                codes=listing(sorted(set(labels))),
                groups=listing(groups),
            )
        )
    registers = {}
    for group in groups:
        rows = last.rows[labels == group].drop(columns="group")
        counts = register_of_population(last.with_rows(rows), Notes()).counts
        registers[group] = replace(counted, counts=counts)
    return registers
