"""The population's groups, such as nationalities: their counts, and the changes between them."""

from dataclasses import replace

import xarray as xr

from geoproj.api.inputs.evidence import EvidenceReader
from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.sources import StatedTables
from geoproj.demography.ages import ratio
from geoproj.errors import StudyError, listing
from geoproj.messages import Message
from geoproj.methods.groups.changes import Changes
from geoproj.notes import Notes
from geoproj.study.choice import uses
from geoproj.study.limits import MOST_GROUPS
from geoproj.territory.changes import harmonised
from geoproj.territory.record import GroupChanges, Territory
from geoproj.territory.register import Register, register_of_population


def counts_by_group(inputs: Inputs, whole: Register, notes: Notes) -> dict[str, Register]:
    """Each group's counts, on the borders and years of all together."""
    table = inputs.areas.table
    if "group" not in table:
        return {}
    if (count := table["group"].nunique()) > MOST_GROUPS:
        raise StudyError(
            Message(
                "The population has {count:,} groups, and the limit is {limit:,}. Merge the small "
                "ones, or sum them all: name their column with --add-up, and not as the group.",
                count=count,
                limit=MOST_GROUPS,
            )
        )
    if whole.years[-1] not in inputs.counted_years:
        raise StudyError(
            Message(
                "--from is {last_year}, and totals do not tell the groups apart. Choose one of "
                "the years counted ({counted_years}), or sum the groups: name their column with "
                "--add-up, and not as the group.",
                last_year=whole.years[-1],
                counted_years=listing(inputs.counted_years, 30),
            )
        )
    as_given = inputs.register(int(whole.years[-1]), Notes())
    _, border_changes = inputs.on_last_borders(as_given, Notes())
    groups = {}
    for group in sorted(map(str, table["group"].unique())):
        rows = table.where((table["group"] == group) & (table["year"] <= whole.years[-1]))
        counts = register_of_population(rows, notes).counts
        counts = harmonised(
            replace(as_given, counts=_like(counts, as_given)), border_changes
        ).counts
        counts = _like(counts, whole)
        if whole.as_counted is not None:
            # Every group takes its cell's share of a break.
            counts = counts * ratio(whole.counts.to_numpy(), whole.as_counted.to_numpy(), 1.0)
        groups[group] = replace(whole, counts=counts, as_counted=None)
    return groups


def _like(counts: xr.DataArray, whole: Register) -> xr.DataArray:
    """On the whole's codes and years. A group that an area lacks has nobody there."""
    counts = counts.reindex(code=whole.codes, year=whole.years)
    return counts.fillna(0).where(whole.counts.notnull())


def with_group_changes(
    inputs: Inputs, territory: Territory, notes: Notes, baseline: Territory | None = None
) -> Territory:
    """Each parent with the stated changes of group, unless the method reads them by itself.

    In a scenario, those that the `baseline` states still describe the past.
    """
    study = inputs.study
    if uses(study, "hypotheses"):
        return territory
    _note_parent_without_groups(inputs, territory, notes)
    if not (territory.groups or study.hypotheses.newborn_group or study.hypotheses.transitions):
        return territory
    sources = StatedTables(study, inputs.areas, notes)
    parents = {}
    for name, data in territory.parents.items():
        axes = territory.of_parent(name).axes
        stated = EvidenceReader(sources, {}, name, axes, territory).group_changes()
        Changes(axes, stated.transitions, stated.newborn).check()
        if stated.newborn and not territory.register.has_ages:
            notes.add(
                "no_effect",
                Message("The group of the newborn has no effect: the table has no ages."),
            )
        usual = stated if baseline is None else baseline.parents[name].group_changes
        past = GroupChanges(
            {**stated.transitions, **usual.transitions}, usual.newborn or stated.newborn
        )
        parents[name] = replace(data, group_changes=stated, past_group_changes=past)
    return replace(territory, parents=parents)


def _note_parent_without_groups(inputs: Inputs, territory: Territory, notes: Notes) -> None:
    table = inputs.parent.get("population")
    if not territory.groups or table is None or "group" not in table:
        return
    theirs = sorted(map(str, table["group"].unique()))
    if set(theirs) != set(territory.groups):
        notes.add(
            "groups_assumed",
            Message(
                "{source} has the groups {theirs}, and the population has {groups}. So the parent "
                "binds only their sum. Give them the same names if it is to bind each group.",
                source=table.source,
                theirs=listing(theirs),
                groups=listing(territory.groups),
            ),
        )
