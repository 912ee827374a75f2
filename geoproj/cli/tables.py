"""The commands that take a table and print another."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geoproj
from geoproj.cli.flags import (
    JUDGEMENTS,
    READING,
    STUDY,
    Flags,
    SourcesArgument,
    options_from,
    with_flags,
)
from geoproj.cli.projecting import Out
from geoproj.cli.terminal import print_csv, print_notes, save_and_tell
from geoproj.messages import Message


@with_flags(READING)
def read(
    files: Annotated[
        list[Path],
        typer.Argument(help=Message("One table, or several that make one."), metavar="FILE..."),
    ],
    raw: Annotated[
        bool,
        typer.Option(
            "--raw", help=Message("Print any table in long form, with its labels as they stand.")
        ),
    ] = False,
    **flags: Any,
) -> None:
    from geoproj.api.reading import read_any

    table = (geoproj.read_raw if raw else read_any)(files, **options_from(flags).get("read", {}))
    print_notes(table.attrs.get("notes", ()))
    print_csv(table)


ESTIMATION: Flags = {
    "to": (int, "--to", "YEAR", Message("Carry the last count forward to this year.")),
    "date": (
        str,
        "--date",
        "YYYY-MM-DD",
        Message("The day of a count that was not taken on 1 January."),
    ),
    "births": (list[Path], "--births", "FILE", Message("Births by area and year.")),
    "deaths": (
        list[Path],
        "--deaths",
        "FILE",
        Message("Deaths by area and year, with or without sex and age."),
    ),
    "migration": (
        list[Path],
        "--migration",
        "FILE",
        Message("Net migration, or immigration and emigration, likewise."),
    ),
    "children": (
        int,
        "--children",
        "AGE",
        Message("Correct the under-count of those below this age, from births."),
    ),
    "children_by": (
        str,
        "--children-by",
        "all|area",
        Message(
            "Correct all areas alike (the default), or each from its own births and migration."
        ),
    ),
    "register": (
        list[Path],
        "--register",
        "FILE",
        Message("Compare this register with the estimates."),
    ),
    "boundaries": STUDY["boundaries"],
    "mortality": STUDY["mortality"],
    "lang": STUDY["lang"],
}


@with_flags(ESTIMATION, JUDGEMENTS, READING)
def estimate(sources: SourcesArgument, out: Out = Path("estimates"), **flags: Any) -> None:
    save_and_tell(lambda _: geoproj.estimate(sources, **options_from(flags)), out)
