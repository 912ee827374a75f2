"""The command that compares two editions of a projection."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import geoproj
from geoproj.cli.flags import READING, STUDY, Flags, Json, options_from, with_flags
from geoproj.cli.language import language
from geoproj.cli.terminal import print_json, print_notes, progress_shown, say
from geoproj.messages import Message

COMPARISON: Flags = {
    "year": (
        int,
        "--year",
        "YEAR",
        Message("The year to compare; by default the last that both have."),
    ),
    "changes": STUDY["changes"],
    "boundaries": (
        str,
        "--boundaries",
        "FILE",
        Message("The map, or 'none'; by default that of a run."),
    ),
    "code_column": STUDY["code_column"],
    "crs": STUDY["crs"],
    "lang": STUDY["lang"],
}


@with_flags(COMPARISON, READING)
def compare(
    old: Annotated[
        Path,
        typer.Argument(
            help=Message("The earlier or official projection: a run's folder, or a table.")
        ),
    ],
    new: Annotated[
        Path, typer.Argument(help=Message("The new projection: a run's folder, or a table."))
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            help=Message("The folder for the tables, the chart and the map."), metavar="DIR"
        ),
    ] = None,
    json: Json = False,
    **flags: Any,
) -> None:
    with progress_shown() as progress:
        from geoproj.result.editions import require_room

        if out is not None:
            require_room(out)
        options = options_from(flags)
        read = options.pop("read", {})
        progress(Message("Comparing"), 0)
        compared = geoproj.compare_editions(old, new, **options, **read)
        if out is not None:
            progress(Message("Writing"), 0)
            compared.save(out)
    print_notes(compared.notes)
    if json:
        print_json(compared.to_dict())
        return
    say(repr(replace(compared, _lang=language.of_terminal)))
    if out is not None:
        say(Message("See {out}", out=out))
