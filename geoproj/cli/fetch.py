"""The one command that touches the network."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoproj
from geoproj.cli.terminal import print_json, print_notes, progress_shown
from geoproj.errors import StudyError, counted, suggestion

if TYPE_CHECKING:
    from geoproj.fetch import Download

SERVICES = {"ine": "a table's number", "eurostat": "a dataset's code", "pxweb": "a table's URL"}


def fetch(
    service: Annotated[str, typer.Argument(help="ine, eurostat or pxweb.", metavar="SERVICE")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write.")],
    table: Annotated[
        str | None,
        typer.Argument(
            help="INE's number, Eurostat's code, or the URL of a PxWeb table.", metavar="TABLE"
        ),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(
            "--select", metavar="NAME=VALUE", help="Keep these values. Repeat it, or use commas."
        ),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download again what is already there.")
    ] = False,
    base_url: Annotated[
        str | None,
        typer.Option(
            "--base-url",
            metavar="URL",
            help="A mirror or a mock, in the place of each service's scheme and host. "
            "GEOPROJ_BASE_URL sets it too.",
        ),
    ] = None,
    timeout: Annotated[
        float, typer.Option("--timeout", metavar="SECONDS", help="How long a server may be silent.")
    ] = 60,
    max_wait: Annotated[
        float,
        typer.Option("--max-wait", metavar="SECONDS", help="How long to wait for a busy server."),
    ] = 300,
    max_size: Annotated[
        float, typer.Option("--max-size", metavar="MB", help="The size cap for one table.")
    ] = 2000,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the source, date and hash as JSON.")
    ] = False,
) -> None:
    """Download a table from INE, Eurostat or a PxWeb server."""
    if service not in SERVICES:
        raise StudyError(f"There is no service '{service}'. {suggestion(service, SERVICES)}")
    options: dict[str, Any] = {
        "base_url": base_url,
        "refresh": refresh,
        "timeout": timeout,
        "max_wait": max_wait,
        "max_size": max_size,
    }
    if table is None:
        raise StudyError(f"Say what to fetch: give {SERVICES[service]} after '{service}'.")
    with _progress_and_waits() as progress:
        download = getattr(geoproj.fetch, service)(
            table, out=out, select=_selection(select or []), progress=progress, **options
        )
    _tell(download, as_json)


def _selection(pairs: list[str]) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, value = pair.partition("=")
        selection.setdefault(name.strip(), []).append(value)
    return selection


@contextmanager
def _progress_and_waits() -> Iterator[Callable[[str, int], None]]:
    """A log has no spinner, but it should say why the command is waiting."""
    with progress_shown() as spinner:

        def progress(stage: str, done: int) -> None:
            spinner(stage.replace("[", r"\["), done)  # rich takes brackets for markup
            if stage.startswith("Waiting") and "pace" not in stage:
                typer.echo(stage, err=True)

        yield progress


def _tell(download: "Download", as_json: bool) -> None:
    print_notes(download.notes)
    if as_json:
        print_json(asdict(download) | {"path": str(download.path)})
    elif download.reused:
        typer.echo(
            f"{download.path} is already there, from {download.date[:10]}. "
            "--refresh downloads it again."
        )
    else:
        parts = f", joined from {len(download.parts)} parts" if download.parts else ""
        typer.echo(f"Wrote {download.path}: {counted(download.size, 'byte')}{parts}.")
