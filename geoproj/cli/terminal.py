"""What the commands print: notes and progress on stderr, tables and JSON on stdout."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from geoproj.messages import Message

if TYPE_CHECKING:
    import pandas as pd

    from geoproj.result import Result


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        typer.echo(Message("Note: {note}", note=note), err=True)


def print_json(value: object) -> None:
    from geoproj.result.storage.strict_json import as_json

    typer.echo(as_json(value).encode(), nl=False)


def print_csv(table: "pd.DataFrame") -> None:
    from geoproj.result.storage.tables import as_arrow, write_csv

    write_csv(sys.stdout.buffer, [as_arrow(table)])


def print_table(title: str, table: "pd.DataFrame", decimals: int = 1) -> None:
    rows = table.to_string(index=False, na_rep="", float_format=lambda x: f"{x:,.{decimals}f}")
    typer.echo(f"{title}\n{rows}\n")


@contextmanager
def progress_shown() -> Iterator[Callable[[str, int], None]]:
    """A spinner with the stage of the work, on a terminal alone."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as display:
        task = display.add_task("Starting")
        yield lambda stage, done: display.update(
            task,
            description=Message("{stage}: {done} done", stage=stage, done=done)
            if done > 1
            else stage,
            refresh=not done,
        )


def save_and_tell(make: Callable[[Callable[[str, int], None]], "Result"], out: Path) -> "Result":
    """Refuse a folder that is in use before the work, not after it."""
    with progress_shown() as progress:
        from geoproj.result.storage.folder import MANIFEST, require_free

        require_free(out, [MANIFEST])
        result = make(progress)
        progress("Writing", 0)
        result.save(out)
    warnings = result.warnings
    for warning in warnings:
        typer.echo(Message("Warning: {warning}", warning=warning), err=True)
    print_notes(note for note in result.notes if note not in warnings)
    first = next(name for name in ("report.html", "map.html", "") if (out / name).exists())
    summary = repr(result).removeprefix("<Result: ").removesuffix(">")
    typer.echo(Message("{summary}. See {out}", summary=summary, out=out / first))
    return result
