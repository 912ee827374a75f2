"""The one command that touches the network."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoproj
from geoproj.cli.terminal import print_json, print_notes, progress_shown, say
from geoproj.errors import StudyError, counted, suggestion
from geoproj.messages import Message, joined

if TYPE_CHECKING:
    from geoproj.fetch import Download, FetchedStudy

SERVICES = {
    "ine": Message("a table's number"),
    "eurostat": Message("a dataset's code"),
    "pxweb": Message("a table's URL"),
}
# The flags that ask for a whole study, and the service that each belongs to.
STUDY_FLAGS = {"--province": "ine", "--all": "ine", "--country": "eurostat"}


def fetch(
    service: Annotated[
        str, typer.Argument(help=Message("ine, eurostat or pxweb."), metavar="SERVICE")
    ],
    out: Annotated[
        Path,
        typer.Option("--out", metavar="PATH", help=Message("A table's file, or a study's folder.")),
    ],
    table: Annotated[
        str | None,
        typer.Argument(
            help=Message("INE's number, Eurostat's code, or the URL of a PxWeb table."),
            metavar="TABLE",
        ),
    ] = None,
    province: Annotated[
        str | None,
        typer.Option(
            "--province", metavar="CODE", help=Message("With ine: the study of this province.")
        ),
    ] = None,
    all_spain: Annotated[
        bool, typer.Option("--all", help=Message("With ine: the study of all Spain."))
    ] = False,
    country: Annotated[
        str | None,
        typer.Option(
            "--country",
            metavar="XX",
            help=Message("With eurostat: the study of its NUTS 3 regions."),
        ),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(
            "--select",
            metavar="NAME=VALUE",
            help=Message("Keep these values. Repeat it, or use commas."),
        ),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help=Message("Download again what is already there."))
    ] = False,
    base_url: Annotated[
        str | None,
        typer.Option(
            "--base-url",
            metavar="URL",
            help=Message(
                "A mirror or a mock, in the place of each service's scheme and host. "
                "GEOPROJ_BASE_URL sets it too."
            ),
        ),
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            "--timeout", metavar="SECONDS", help=Message("How long a server may be silent.")
        ),
    ] = 60,
    max_wait: Annotated[
        float,
        typer.Option(
            "--max-wait", metavar="SECONDS", help=Message("How long to wait for a busy server.")
        ),
    ] = 300,
    max_size: Annotated[
        float, typer.Option("--max-size", metavar="MB", help=Message("The size cap for one table."))
    ] = 2000,
    as_json: Annotated[
        bool, typer.Option("--json", help=Message("Print the source, date and hash as JSON."))
    ] = False,
) -> None:
    if service not in SERVICES:
        raise StudyError(
            Message(
                "There is no service '{service}'. {suggestion}",
                service=service,
                suggestion=suggestion(service, SERVICES),
            )
        )
    options: dict[str, Any] = {
        "base_url": base_url,
        "refresh": refresh,
        "timeout": timeout,
        "max_wait": max_wait,
        "max_size": max_size,
    }
    places = {"--province": province, "--all": "all" if all_spain else None, "--country": country}
    given = {flag: place for flag, place in places.items() if place is not None}
    _require_one_request(service, table, list(given), bool(select))
    if given:
        make = geoproj.fetch.ine_study if service == "ine" else geoproj.fetch.eurostat_study
        (place,) = given.values()
        with _progress_and_waits() as progress:
            study = make(place, out, progress=progress, **options)
        _tell_of_study(study, as_json)
        return
    with _progress_and_waits() as progress:
        download = getattr(geoproj.fetch, service)(
            table, out=out, select=_selection(select or []), progress=progress, **options
        )
    _tell(download, as_json)


def _require_one_request(service: str, table: str | None, flags: list[str], selects: bool) -> None:
    for flag in flags:
        if STUDY_FLAGS[flag] != service:
            raise StudyError(
                Message(
                    "{flag} goes with 'fetch {owner}', not with '{service}'.",
                    flag=flag,
                    owner=STUDY_FLAGS[flag],
                    service=service,
                )
            )
    if len(flags) > 1:
        raise StudyError(
            Message("Give --province for one province or --all for Spain, but not both.")
        )
    if flags and (table is not None or selects):
        extra = "--select" if table is None else Message("the table '{table}'", table=table)
        raise StudyError(
            Message(
                "{flag} makes a whole study, and chooses its own tables. Leave out {extra}, "
                "or leave out {flag} to fetch one table.",
                flag=flags[0],
                extra=extra,
            )
        )
    if not flags and table is None:
        its_flags = [flag for flag, owner in STUDY_FLAGS.items() if owner == service]
        own = joined(Message(" or "), its_flags)
        study = Message(" For a whole study, give {own}.", own=own) if own else ""
        raise StudyError(
            Message(
                "Say what to fetch: give {what} after '{service}'.{study}",
                what=SERVICES[service],
                service=service,
                study=study,
            )
        )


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
            spinner(stage, done)
            if stage.startswith("Waiting") and "pace" not in stage:
                say(stage, err=True)

        yield progress


def _tell(download: "Download", as_json: bool) -> None:
    print_notes(download.notes)
    if as_json:
        print_json(_described(download))
    elif download.reused:
        say(
            Message(
                "{path} is already there, from {date}. --refresh downloads it again.",
                path=download.path,
                date=download.date[:10],
            )
        )
    else:
        parts = (
            Message(", joined from {count} parts", count=len(download.parts))
            if download.parts
            else ""
        )
        say(
            Message(
                "Wrote {path}: {bytes}{parts}.",
                path=download.path,
                bytes=counted(download.size, "byte", "bytes"),
                parts=parts,
            )
        )


def _tell_of_study(study: "FetchedStudy", as_json: bool) -> None:
    print_notes(study.notes)
    if as_json:
        downloads = [_described(download) for download in study.downloads]
        print_json({"path": str(study.path), "downloads": downloads, "notes": study.notes})
        return
    if dates := [download.date[:10] for download in study.downloads if download.reused]:
        say(
            Message(
                "Kept {downloads}, the oldest from {date}. --refresh downloads everything again.",
                downloads=counted(len(dates), "earlier download", "earlier downloads"),
                date=min(dates),
            )
        )
    say(
        Message(
            "Wrote {path}. Next: geoproj run {quoted}",
            path=study.path,
            quoted=shlex.quote(str(study.path)),
        )
    )


def _described(download: "Download") -> dict[str, Any]:
    return asdict(download) | {"path": str(download.path)}
