"""What the commands print: notes and progress on stderr, tables and JSON on stdout."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from geoproj.cli.headings import WORDED_COLUMNS, heading
from geoproj.cli.language import language
from geoproj.messages import Message, translated
from geoproj.messages.catalogue import number_marks

if TYPE_CHECKING:
    import pandas as pd

    from geoproj.result import Result


def said(text: object) -> str:
    return translated(text, language.of_terminal)


def say(text: object, *, err: bool = False) -> None:
    typer.echo(said(text), err=err)


def number(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}".translate(number_marks(language.of_terminal))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(Message("Note: {note}", note=note), err=True)


def print_json(value: object) -> None:
    from geoproj.result.storage.strict_json import as_json

    typer.echo(as_json(_notes_translated(value)).encode(), nl=False)


def _notes_translated(value: object, *, is_note: bool = False) -> object:
    """JSON is a file, whatever the locale. Only its notes are for people."""
    if isinstance(value, dict):
        return {
            key: _notes_translated(item, is_note=key in ("notes", "message", "reason"))
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_notes_translated(item, is_note=is_note) for item in value]
    return translated(value, language.of_files) if is_note and isinstance(value, Message) else value


def print_csv(table: "pd.DataFrame") -> None:
    from geoproj.result.storage.tables import as_arrow, write_csv

    write_csv(sys.stdout.buffer, [as_arrow(table)])


def print_table(title: str, table: "pd.DataFrame", decimals: int = 1) -> None:
    worded = {name: table[name].map(heading) for name in WORDED_COLUMNS if name in table}
    shown = table.assign(**worded).rename(columns=heading)
    rows = shown.to_string(index=False, na_rep="", float_format=lambda x: number(x, decimals))
    say(title + f"\n{rows}\n")


@contextmanager
def progress_shown() -> Iterator[Callable[[str, int], None]]:
    """A spinner with the stage of the work, on a terminal alone."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as display:
        task = display.add_task(said(Message("Starting")))
        yield lambda stage, done: display.update(
            task,
            description=said(
                Message("{stage}: {done} done", stage=stage, done=done) if done > 1 else stage
            ),
            refresh=not done,
        )


def save_and_tell(make: Callable[[Callable[[str, int], None]], "Result"], out: Path) -> "Result":
    """Refuse a folder that is in use before the work, not after it."""
    with progress_shown() as progress:
        from geoproj.result.storage.folder import MANIFEST, require_free

        require_free(out, [MANIFEST])
        result = make(progress)
        progress(Message("Writing"), 0)
        result.save(out)
    warnings = result.warnings
    for warning in warnings:
        say(Message("Warning: {warning}", warning=warning), err=True)
    print_notes(note for note in result.notes if note not in warnings)
    first = next(name for name in ("report.html", "map.html", "") if (out / name).exists())
    say(Message("{summary}. See {out}", summary=result._summary(), out=out / first))
    return result
