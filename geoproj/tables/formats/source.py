"""A file's bytes, out of any gzip or zip around them, and its text in whatever encoding."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from geoproj.errors import InputError
from geoproj.tables import limits

CHUNK = 2**22
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".px", ".json", ".xlsx", ".xls", ".ods", ".parquet"}
PACKED_SUFFIXES = {".gz", ".zip"}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)


@dataclass(frozen=True)
class Content:
    """`source` names the file in messages. `stem` is its own name, which may hold a year."""

    source: str
    stem: str
    data: bytes


def contents_of(path: Path) -> list[Content]:
    try:
        limits.require_within(str(path), path.stat().st_size, limits.MOST_BYTES, "bytes")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    return unpack(Content(str(path), path.name, data))


def unpack(content: Content) -> list[Content]:
    # One budget for every layer and member, so that nesting cannot multiply it.
    budget = max(limits.UNPACKED_ALLOWANCE, limits.MOST_COMPRESSION * len(content.data))
    return _Unpacker(min(budget, limits.MOST_BYTES)).unpack(content, 0)


class _Unpacker:
    def __init__(self, budget: int) -> None:
        self.limit, self.used = budget, 0

    def unpack(self, content: Content, depth: int) -> list[Content]:
        source, data = content.source, content.data
        if not data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            return [content]
        limits.require_within(source, depth, limits.MOST_ARCHIVE_DEPTH, "archives inside archives")
        try:
            if data.startswith(b"\x1f\x8b"):
                inner = [Content(source, content.stem, self._gunzip(content))]
            else:
                inner = self._unzip(content)
        except _DAMAGE as error:
            raise InputError(
                f"{source}: the archive is damaged, cut short or locked ({error}). "
                "Download or pack it again."
            ) from None
        if inner == [content]:
            return inner
        return [found for member in inner for found in self.unpack(member, depth + 1)]

    def _spend(self, source: str, size: int) -> None:
        self.used += size
        limits.require_within(source, self.used, self.limit, "bytes once unpacked, for its size")

    def _measure(
        self, source: str, opened: IO[bytes] | gzip.GzipFile, read: Callable[[], int]
    ) -> None:
        """Count without keeping, so that a bomb is refused before it takes any memory."""
        size = 0
        while chunk := opened.read(CHUNK):
            size += len(chunk)
            self._spend(source, len(chunk))
            allowed = max(limits.UNPACKED_ALLOWANCE, limits.MOST_COMPRESSION * read())
            limits.require_within(source, size, allowed, "bytes once unpacked, for its size")

    def _gunzip(self, content: Content) -> bytes:
        packed = io.BytesIO(content.data)
        self._measure(content.source, gzip.GzipFile(fileobj=packed), packed.tell)
        return gzip.decompress(content.data)

    def _unzip(self, content: Content) -> list[Content]:
        archive = zipfile.ZipFile(io.BytesIO(content.data))
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        limits.require_within(content.source, len(members), limits.MOST_ARCHIVE_MEMBERS, "files")
        # zipfile never returns more than the size that a member declares.
        self._spend(content.source, sum(member.file_size for member in members))
        if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(archive.namelist()):
            return [content]
        paths = {
            member: PurePosixPath(member.filename)
            for member in members
            if not re.search(r"(^|/)(\.|__MACOSX|readme|leeme|licen)|/$", member.filename, re.I)
        }
        known = TABLE_SUFFIXES | PACKED_SUFFIXES
        tables = {m: path for m, path in paths.items() if path.suffix.lower() in known}
        if not (tables := tables or (paths if len(paths) == 1 else {})):
            raise InputError(
                f"{content.source}: the archive holds no table. Check that it is the right one."
            )
        return [
            Content(f"{content.source}/{path}", path.name, archive.read(member))
            for member, path in tables.items()
        ]


def as_utf8(content: Content, encoding: str | None = None, declared: str | None = None) -> bytes:
    """The text as UTF-8. `declared` is what the file says of itself, which is often stale."""
    data = content.data
    try:
        chosen = encoding or _encoding_of(data, declared)
        if chosen != "utf-8" or encoding:
            data = data.decode(chosen).encode("utf-8")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{content.source}: the text cannot be decoded ({error}). Save it as UTF-8, or name "
            "its encoding with --encoding."
        ) from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise InputError(
            f"{content.source}: this is not a table in a known format. Give CSV, a workbook, "
            "PC-Axis, JSON-stat, INE's JSON or Parquet."
        )
    return data


def _encoding_of(data: bytes, declared: str | None) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:2000]
    for name, zeros in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if zeros.count(0) > 0.7 * len(zeros):
            return name
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    if declared and not declared.lower().startswith("utf") and _decodes(data, declared):
        western = codecs.lookup(declared).name in ("iso8859-1", "iso8859-15")
        if not (western and re.search(rb"[\x80-\x9f]", data)):
            return declared
    return _legacy_encoding(data)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        b" ".decode(encoding, "ignore")  # refuses codecs that are not text encodings
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(data), CHUNK):
            decoder.decode(data[start : start + CHUNK])
        decoder.decode(b"", final=True)
    except (ValueError, LookupError):
        return False
    return True


def _legacy_encoding(data: bytes) -> str:
    """Choose among Western code pages by which one turns the high bytes into letters.

    Statistical detectors take a few Spanish accents among many digits for Baltic or Czech.
    """
    high = data[: 16 * CHUNK].translate(None, bytes(range(128)))[:10_000]

    def plausibility(encoding: str) -> int:
        text = high.decode(encoding, errors="replace")
        common = sum(text.count(letter) for letter in "áéíóúñüçàèòïÁÉÍÓÚÑøåæØÅöäºª€–—’“”…\xa0")
        return 2 * common + sum(c in "ŠšŽžŒœ" for c in text) - 99 * text.count("\ufffd")

    return max(("cp1252", "iso-8859-15", "cp850", "mac-roman"), key=plausibility)
