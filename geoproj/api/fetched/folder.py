"""Write a fetched study: the tables derived from the downloads, their account, and study.toml."""

import hashlib
import json
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geoproj.files import whole_file
from geoproj.messages import Message
from geoproj.notes import Notes

STUDY = "study.toml"
BESIDE_AN_EDITED_STUDY = "study.new.toml"
DOWNLOADS = "downloads"
DERIVED = "derived"
FINGERPRINT = "# Written by geoproj fetch, which will not replace it once it is edited: "
WIDTH = 96
# Never three decimals, which could be read as thousands.
DECIMALS = {"population": "%.2f", "parent": "%.6f", "fertility": "%.6f", "mortality": "%.6f"}


@dataclass(frozen=True)
class Derived:
    """A table or a map made from downloads, with sentences that say how."""

    rows: pd.DataFrame
    account: str


@dataclass
class Draft:
    """A study to be written. `tables` and `settings` go by the study's keys.

    `place` is in the name of each derived file, so that a study never reads another place's.
    `remarks` are for the user, and `reading` is what the reader assumed of the downloads.
    """

    place: str
    settings: dict[str, str | int]
    tables: dict[str, Derived] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    reading: Notes = field(default_factory=Notes)


def years_of(rows: pd.DataFrame) -> str:
    first, last = rows["year"].min(), rows["year"].max()
    return f"{first}" if first == last else f"{first}-{last}"


def write_study(draft: Draft, folder: Path) -> Path:
    """Return the study's path, which is not study.toml if the user has edited that."""
    remarks = _comments([_within(remark, folder) for remark in draft.remarks])
    path = folder / STUDY
    if path.is_file() and _is_edited(path):
        path = folder / BESIDE_AN_EDITED_STUDY
        draft.remarks.append(
            Message(
                "{folder} has your own changes, so it was kept. The new study is {path}.",
                folder=folder / STUDY,
                path=path,
            )
        )
    with whole_file(path) as staged:
        _write_files(draft, remarks, staged, folder)
    return path


def _write_files(draft: Draft, remarks: list[str], study: Path, folder: Path) -> None:
    """Write the study and, beside it, the files that it reads. They are bound for `folder`."""
    derived = study.with_name(DERIVED)
    derived.mkdir()
    lines = ["# Run with: geoproj run study.toml", *remarks, "version = 1"]
    lines += [f"{key} = {_toml(value)}" for key, value in draft.settings.items()]
    accounts: list[str] = [
        Message(
            "geoproj derived these files from those in ../{downloads}, which are as they came. "
            "They are not the office's own, and each fetch writes them again: edit a copy.",
            downloads=DOWNLOADS,
        )
    ]
    for key, table in draft.tables.items():
        name = _write_table(table.rows, key, draft.place, derived)
        lines += ["", *_comments([table.account]), f"{key} = {_toml(f'{DERIVED}/{name}')}"]
        accounts.append(f"{name}: {table.account}")
    accounts += [_within(note.message, folder) for note in draft.reading]
    readme = "\n\n".join(textwrap.fill(account, WIDTH) for account in accounts)
    _write_text(derived / f"README_{draft.place}.txt", readme + "\n")
    _write_text(study, _signed("\n".join(lines) + "\n"))


def _write_table(rows: pd.DataFrame, key: str, place: str, folder: Path) -> str:
    is_map = isinstance(rows, gpd.GeoDataFrame)
    name = f"{key}_{place}.{'geojson' if is_map else 'csv'}"
    if is_map:
        _write_text(folder / name, rows.to_json(drop_id=True))
    else:
        rows.to_csv(folder / name, index=False, float_format=DECIMALS[key], lineterminator="\n")
    return name


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def _within(message: str, folder: Path) -> str:
    """Name files from the folder, which may be moved."""
    return message.replace(str(folder / DOWNLOADS), DOWNLOADS)


def _toml(value: str | int) -> str:
    return json.dumps(value, ensure_ascii=False)


def _comments(sentences: list[str]) -> list[str]:
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in sentences)
    return [f"# {line}" for text in printable for line in textwrap.wrap(text, WIDTH)]


def _signed(body: str) -> str:
    return f"{FINGERPRINT}{hashlib.sha256(body.encode()).hexdigest()[:12]}\n{body}"


def _is_edited(path: Path) -> bool:
    text = path.read_text(encoding="utf-8", errors="replace")
    return text != _signed(text.partition("\n")[2])
