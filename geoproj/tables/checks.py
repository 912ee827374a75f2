"""The last stage of reading: each cell is there once, and its figure is possible."""

import numpy as np

from geoproj.errors import InputError, ProblemList
from geoproj.messages import Message, joined
from geoproj.messages.terms import cell_named, term
from geoproj.tables.cures import Flag, offer, select_flag
from geoproj.tables.kinds import Kind
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.further import is_added_up
from geoproj.tables.raw import occurring
from geoproj.tables.roles.columns import find_roles

SIGNED = ("net_migration",)


def require_sound(cells: Cells, measures: list[str], kind: Kind) -> None:
    if not len(cells.rows):
        raise InputError(
            Message(
                "{source}: no rows are left once totals are taken out. Check the file.",
                source=cells.source,
            )
        )
    problems = ProblemList()

    def described(at: int) -> str:
        return cell_named({key: cells.labels[key][cells.keys[key][at]] for key in cells.keys})

    groups = cells.groups()
    if np.count_nonzero(occurring(groups, groups.max() + 1)) < len(groups):
        repeated = np.flatnonzero(np.bincount(groups) > 1)
        first, second = np.flatnonzero(groups == groups[np.isin(groups, repeated).argmax()])[:2]
        needed = ("code", "year", "sex", "age") if kind.stocks else ()
        absent = [f"'{key}'" for key in needed if key not in cells.keys]
        if absent and 2 * len(repeated) > len(np.unique(groups)):
            lacking = joined(Message(" or "), absent)
            cure = Message("A column seems to be missing: {lacking}. Add it.", lacking=lacking)
        else:
            cure = Message(
                "Keep one row for each; {count:,} are repeated in all.", count=len(repeated)
            )
        where = cells.place(second).removeprefix(cells.source + ", ")
        problems.add(
            InputError(
                Message(
                    "{place} and {where}: duplicate rows for {described}. {cure}",
                    place=cells.place(first),
                    where=where,
                    described=described(first) or Message("the one cell"),
                    cure=cure,
                )
                + offer(cells.options, _ways_to_tell_apart(cells, first, second))
            )
        )
    for measure, values in zip(measures, cells.values.T, strict=False):
        signed = not kind.measures or measure in SIGNED
        if (bad := np.isinf(values) | ((values < 0) & (not signed))).any():
            at = int(bad.argmax())
            more = Message(" {count:,} more are too.", count=bad.sum() - 1) if bad.sum() > 1 else ""
            fault = Message("negative") if values[at] < 0 else Message("infinite")
            problems.add(
                InputError(
                    Message(
                        "{place}: the {measure} is {fault}, {values:g}, for {described}. Correct "
                        "it.{more}",
                        place=cells.place(at),
                        measure=term(measure),
                        fault=fault,
                        values=values[at],
                        described=described(at),
                        more=more,
                    )
                )
            )
    problems.raise_any()


def _ways_to_tell_apart(cells: Cells, first: int, second: int) -> dict[str, list[Flag]]:
    """Cures from a column that was set aside, although two repeated rows differ in it."""
    raw, rows = cells.raw, cells.rows[[first, second]]
    role_columns = find_roles(raw, cells.options, strict=False).values()
    with_a_role = {column for columns in role_columns for column in columns}
    cures: dict[str, list[Flag]] = {}
    for column, labels in raw.labels.items():
        pair = list(labels[rows])
        if column in with_a_role or pair[0] == pair[1]:
            continue
        if cells.additive and not is_added_up(cells, column):
            cures[Message("To add up '{column}'", column=column)] = [Flag("add-up", column)]
        cures |= {
            Message("To keep '{label}' alone", label=label): [select_flag(column, label)]
            for label in pair
        }
    return cures
