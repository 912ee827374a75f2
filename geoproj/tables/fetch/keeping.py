"""Keep a download whole or not at all, and do not fetch what is already there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from geoproj.errors import OutputError
from geoproj.files import require_writable, scratch_folder, whole_file, writing
from geoproj.files.moving import move, remove_if_empty
from geoproj.messages import Message
from geoproj.tables.fetch.client import Client
from geoproj.tables.fetch.joining import join_cubes
from geoproj.tables.fetch.record import Download, read_record, sha256_of, write_record
from geoproj.tables.fetch.request import Failure, Request, refusal

Select: TypeAlias = Mapping[str, str | int | Sequence[str | int]]
Selection: TypeAlias = dict[str, list[str]]
PART_FILES = "part-[0-9][0-9][0-9][0-9]*.json"


def as_selection(select: Select | None) -> Selection:
    """Give each name a list of texts, each once."""
    selection = {}
    for name, given in (select or {}).items():
        values = [given] if isinstance(given, str | int) else given
        selection[str(name).strip()] = list(dict.fromkeys(str(value).strip() for value in values))
    return selection


@dataclass
class Replies:
    """The replies that make one table, in a scratch folder until all have come."""

    client: Client
    folder: Path
    name: str
    requests: list[Request] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, request: Request, still_to_come: int = 0) -> None:
        number = len(self.files) + 1
        parts = number + still_to_come
        what = (
            self.name
            if parts == 1
            else Message(
                "{name}, part {number} of {parts}", name=self.name, number=number, parts=parts
            )
        )
        file = self.folder / f"part-{number:04}.json"
        self.client.save(request, file, what, sum(part.stat().st_size for part in self.files))
        self.requests.append(request)
        self.files.append(file)


def keep(
    client: Client,
    out: str | Path,
    url: str,
    page: str,
    selection: Selection,
    gather: Callable[[Replies], None],
) -> Download:
    """Return the table at `out`. Unless it is there already, `gather` asks for its replies."""
    out = Path(out)
    if not out.name or out.is_dir():
        raise OutputError(Message("{out} is a folder. Give --out the name of a file.", out=out))
    for name, values in selection.items():
        if not name or not values or not all(values):
            raise refusal(
                f"--select {name}",
                Message("expected NAME=VALUE, with both given."),
                page,
            )
    chosen = {name: sorted(values) for name, values in selection.items()}
    asked = {"url": client.address(url), "select": chosen}
    earlier = read_record(out)
    is_same_request = earlier is not None and earlier.asked == asked and not client.refresh
    with writing(out):
        if earlier and is_same_request and sha256_of(out) == earlier.sha256:
            return earlier
    try:
        download = _download(client, out, asked, page, gather)
    except Failure as failure:
        raise refusal(client.address(url), failure, page) from failure
    except OutputError as error:
        raise OutputError(
            Message("{error} You can download it by hand from {page}", error=error, page=page)
        ) from None
    if is_same_request:
        note = Message(
            "{out} no longer matched its recorded hash, so it was downloaded again.", out=out
        )
        return replace(download, notes=[*download.notes, note])
    return download


def keep_file(client: Client, out: str | Path, request: Request) -> Download:
    """Keep the reply to one request."""
    return keep(client, out, request.url, request.page, {}, lambda replies: replies.add(request))


def _download(
    client: Client, out: Path, asked: dict[str, Any], page: str, gather: Callable[[Replies], None]
) -> Download:
    parts_folder = out.with_name(out.name + ".parts")
    require_writable([out, parts_folder])
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(out.parent) as scratch:
            replies = Replies(client, scratch, out.name)
            with whole_file(out, outdated=sorted(parts_folder.glob(PART_FILES))) as staged:
                gather(replies)
                is_split = len(replies.files) > 1
                if is_split:
                    join_cubes(replies.files, staged)
                else:
                    move(replies.files[0], staged)
                download = Download(
                    path=out,
                    source=asked["url"] if is_split else client.address(replies.requests[0].url),
                    page=page,
                    date=datetime.now(UTC).isoformat(timespec="seconds"),
                    sha256=sha256_of(staged),
                    size=staged.stat().st_size,
                    asked=asked,
                    parts=_described_parts(replies, parts_folder) if is_split else [],
                    notes=replies.notes,
                )
                write_record(download, staged)
                if is_split:
                    _stage_parts(replies.files, staged.with_name(parts_folder.name))
    remove_if_empty([parts_folder])
    return download


def _described_parts(replies: Replies, folder: Path) -> list[dict[str, Any]]:
    return [
        {
            "file": f"{folder.name}/{file.name}",
            "source": replies.client.address(request.url),
            "query": request.json,
            "sha256": sha256_of(file),
            "size": file.stat().st_size,
        }
        for request, file in zip(replies.requests, replies.files, strict=True)
    ]


def _stage_parts(files: list[Path], folder: Path) -> None:
    folder.mkdir()
    for file in files:
        move(file, folder / file.name)
