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
from geoproj.files.checks import unreadable
from geoproj.messages import Message
from geoproj.messages.foreign import recognised
from geoproj.tables import limits

CHUNK = 2**22  # bytes read at a time, so that a check takes little memory
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".px", ".json", ".xlsx", ".xls", ".ods", ".parquet"}
PACKED_SUFFIXES = {".gz", ".zip"}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)
_GZIP_START = b"\x1f\x8b"
_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")  # the second is an empty archive's
# A workbook is a zip too, and is known by one of these members.
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_FOLDER_OR_CLUTTER = re.compile(r"(^|/)(\.|__MACOSX|readme|leeme|licen)|/$", re.IGNORECASE)

# In UTF-16, every other byte of Latin text is zero. This share of them is taken as proof.
UTF16_ZERO_SHARE = 0.7
UTF16_SAMPLE_BYTES = 2000
# A code page is scored on a sample of the bytes above ASCII, by the characters that they become.
LEGACY_ENCODINGS = ("cp1252", "iso-8859-15", "cp850", "mac-roman")
LEGACY_SEARCHED_BYTES = 16 * CHUNK
LEGACY_SAMPLE_BYTES = 10_000
_CHARACTER_SCORES = {
    **dict.fromkeys("áéíóúñüçàèòïÁÉÍÓÚÑøåæØÅöäºª€–—’“”…\xa0", 2),  # common in Western tables
    **dict.fromkeys("ŠšŽžŒœ", 1),  # rare, but likelier than a symbol
    "\ufffd": -99,  # a byte that the code page lacks all but rules it out
}


@dataclass(frozen=True)
class Content:
    """One file's bytes.

    `source` names the file in messages. `stem` is its own name, which may hold a year.
    """

    source: str
    stem: str
    data: bytes


def contents_of(path: Path) -> list[Content]:
    try:
        limits.require_within(str(path), path.stat().st_size, limits.MOST_BYTES, Message("bytes"))
        data = path.read_bytes()
    except OSError as error:
        raise InputError(unreadable(path, error)) from None
    return unpack(Content(str(path), path.name, data))


def unpack(content: Content) -> list[Content]:
    # One budget for every layer and member, so that nesting cannot multiply it.
    budget = max(limits.UNPACKED_ALLOWANCE, limits.MOST_COMPRESSION * len(content.data))
    return _Unpacker(min(budget, limits.MOST_BYTES)).unpack(content, 0)


class _Unpacker:
    def __init__(self, budget: int) -> None:
        self.limit = budget
        self.used = 0

    def unpack(self, content: Content, depth: int) -> list[Content]:
        source = content.source
        data = content.data
        if not data.startswith((_GZIP_START, *_ZIP_STARTS)):
            return [content]
        limits.require_within(
            source, depth, limits.MOST_ARCHIVE_DEPTH, Message("archives inside archives")
        )
        try:
            if data.startswith(_GZIP_START):
                inner = [Content(source, content.stem, self._gunzip(content))]
            else:
                inner = self._unzip(content)
        except _DAMAGE as error:
            raise InputError(
                Message(
                    "{source}: the archive is damaged, cut short or locked ({error}). Download or "
                    "pack it again.",
                    source=source,
                    error=recognised(error),
                )
            ) from None
        if inner == [content]:  # a workbook, which stays packed
            return inner
        return [found for member in inner for found in self.unpack(member, depth + 1)]

    def _spend(self, source: str, size: int) -> None:
        self.used += size
        limits.require_within(
            source, self.used, self.limit, Message("bytes once unpacked, for its size")
        )

    def _measure(
        self, source: str, opened: IO[bytes] | gzip.GzipFile, read: Callable[[], int]
    ) -> None:
        """Count without keeping, so that a bomb is refused before it takes any memory."""
        size = 0
        while chunk := opened.read(CHUNK):
            size += len(chunk)
            self._spend(source, len(chunk))
            allowed = max(limits.UNPACKED_ALLOWANCE, limits.MOST_COMPRESSION * read())
            limits.require_within(
                source, size, allowed, Message("bytes once unpacked, for its size")
            )

    def _gunzip(self, content: Content) -> bytes:
        packed = io.BytesIO(content.data)
        self._measure(content.source, gzip.GzipFile(fileobj=packed), packed.tell)
        return gzip.decompress(content.data)

    def _unzip(self, content: Content) -> list[Content]:
        archive = zipfile.ZipFile(io.BytesIO(content.data))
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        limits.require_within(
            content.source, len(members), limits.MOST_ARCHIVE_MEMBERS, Message("files")
        )
        # zipfile never returns more than the size that a member declares.
        self._spend(content.source, sum(member.file_size for member in members))
        if _WORKBOOK_MEMBERS & set(archive.namelist()):
            return [content]
        paths = {
            member: PurePosixPath(member.filename)
            for member in members
            if not _FOLDER_OR_CLUTTER.search(member.filename)
        }
        known = TABLE_SUFFIXES | PACKED_SUFFIXES
        tables = {member: path for member, path in paths.items() if path.suffix.lower() in known}
        if len(paths) == 1:
            tables = paths  # a lone file is tried whatever its name
        if not tables:
            raise InputError(
                Message(
                    "{source}: the archive holds no table. Check that it is the right one.",
                    source=content.source,
                )
            )
        return [
            Content(f"{content.source}/{path}", path.name, archive.read(member))
            for member, path in tables.items()
        ]


def as_utf8(content: Content, encoding: str | None = None, declared: str | None = None) -> bytes:
    """Recode the text as UTF-8. `declared` is what the file says of itself, often wrongly."""
    data = content.data
    try:
        chosen = encoding or _encoding_of(data, declared)
        if chosen != "utf-8" or encoding:
            data = data.decode(chosen).encode("utf-8")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            Message(
                "{source}: the text cannot be decoded ({error}). Save it as UTF-8, or name its "
                "encoding, as in --encoding cp1252.",
                source=content.source,
                error=recognised(error),
            )
        ) from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise InputError(
            Message(
                "{source}: this is not a table in a known format. Give CSV, a workbook, PC-Axis, "
                "JSON-stat, INE's JSON or Parquet.",
                source=content.source,
            )
        )
    return data


def _encoding_of(data: bytes, declared: str | None) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:UTF16_SAMPLE_BYTES]
    for name, zeros in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if zeros.count(0) > UTF16_ZERO_SHARE * len(zeros):
            return name
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    if declared and not declared.lower().startswith("utf") and _decodes(data, declared):
        # Bytes 80 to 9F are no letters in the ISO pages, so they betray a wrong declaration.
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
    ascii_bytes = bytes(range(128))
    high_bytes = data[:LEGACY_SEARCHED_BYTES].translate(None, ascii_bytes)
    sample = high_bytes[:LEGACY_SAMPLE_BYTES]

    def plausibility(encoding: str) -> int:
        text = sample.decode(encoding, errors="replace")
        return sum(_CHARACTER_SCORES.get(character, 0) for character in text)

    return max(LEGACY_ENCODINGS, key=plausibility)
