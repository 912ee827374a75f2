"""PC-Axis (.px) files, after Statistics Sweden's specification of 2013.

The Python readers split on semicolons inside quotes, or know neither languages nor KEYS.
"""

import math
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.formats.declarations import distinct_labels
from geoproj.tables.formats.pxmeta import PARENT_OF, Keywords, declare, periods_of
from geoproj.tables.formats.source import Content
from geoproj.tables.layout import numbers
from geoproj.tables.raw import VALUE, RawTable, cube_labels, cube_size

_STATEMENT = re.compile(rb'\s*+((?:"[^"]*+"|[^"=;]++)*+)=')
_VALUE = re.compile(rb'((?:"[^"]*+"|[^";]++)*+);')
_KEY = re.compile(r"([\w-]+)\s*(?:\[([\w-]*)\])?\s*(?:\((.*)\))?\s*", re.DOTALL)
# The data end at the first letter outside quotes, other than an exponent's E.
_DATA = re.compile(rb'(?:"[^"]*+"|[^"A-DF-Za-df-z]++)*+')
_NIL = re.compile(rb'"-"|(?<![^\s,;])-(?![^\s,;])')
_SPACE_OR_END = re.compile(rb"\s|\Z")
_SEPARATORS_TO_SPACES = bytes.maketrans(b",;", b"  ")
# The data are split a batch at a time, to bound the memory that their tokens take.
BYTES_PER_BATCH = 2**23
HEADER_BYTES = 2**20
# The zeros that KEYS leaves out are spelled out only in a table that is small, or fairly full.
SMALL_TABLE_CELLS = 2**20
MOST_CELLS_PER_GIVEN = 100


def is_pcaxis(text: bytes) -> bool:
    """Say whether the text starts with KEYWORD=value and has one of the format's own keywords."""
    if not re.match(rb'\s*[A-Za-z-]{4,30}\s*(\[\w+\])?\s*=\s*["\dYN]', text[:200]):
        return False
    return bool(re.search(rb"(?i)(STUB|HEADING|AXIS-VERSION|CHARSET)\s*=", text[:HEADER_BYTES]))


def declared_encoding(data: bytes) -> str | None:
    found = re.search(rb'CODEPAGE\s*=\s*"([\w-]{1,30})"', data[:5000])
    return found[1].decode() if found else None


def read_pcaxis(content: Content, text: bytes) -> RawTable:
    """Read a table, whose rows are the STUB's variables and whose columns are the HEADING's."""
    source = content.source
    keywords, start = _keywords(source, text)
    stub = keywords.get(("STUB",), [])
    heading = keywords.get(("HEADING",), [])
    if len({*stub, *heading}) < len(stub) + len(heading):
        raise InputError(
            Message(
                "{source}: STUB and HEADING name a variable twice. Export it again.", source=source
            )
        )
    dimensions = {name: _values(source, keywords, name) for name in stub + heading}
    size = cube_size(source, [len(labels) for labels in dimensions.values()])
    codes = {}
    for name, texts in dimensions.items():
        if len(own_codes := keywords.get(("CODES", name), [])) == len(texts):
            dimensions[name] = distinct_labels(texts, own_codes)
            codes[name] = dict(zip(dimensions[name], own_codes, strict=True))
    data = _DATA.match(memoryview(text)[start:])
    body, nils = _with_nils_as_zeros(data[0] if data else b"", keywords)
    if any(key[0] == "KEYS" for key in keywords):
        labels, values = _keyed_cells(source, body, keywords, dimensions, stub)
    else:
        batches = [_cells(source, batch) for batch in _batches(body)]
        values = np.concatenate(batches) if batches else np.empty(0)
        if len(values) != size:
            raise InputError(
                Message(
                    "{source}: the header declares {size:,} cells, but DATA has {count:,}. The "
                    "file is cut short or damaged; download it again.",
                    source=source,
                    size=size,
                    count=len(values),
                )
            )
        labels = cube_labels(dimensions)
    about = [keywords.get((name,), [""])[0] for name in ("REFPERIOD", "TITLE", "SUBJECT-AREA")]
    context = [*about, content.stem]
    table = RawTable(source, labels, {VALUE: values}, codes=codes, context=context, nils=nils)
    declare(table, keywords, dimensions)
    return table


def _with_nils_as_zeros(body: bytes, keywords: Keywords) -> tuple[bytes, int]:
    """A dash is an exact zero, unless the header makes it a mark of a missing figure."""
    marks = [keywords.get((f"DATASYMBOL{number}",)) for number in range(1, 7)]
    if ["-"] in marks or b"-" not in body:
        return body, 0
    # A key may hold a dash between spaces, so beside keys only a quoted one is a cell.
    has_keys = any(key[0] == "KEYS" for key in keywords)
    return re.subn(rb'"-"' if has_keys else _NIL, b" 0 ", body)


def _keywords(source: str, text: bytes) -> tuple[Keywords, int]:
    """Return the header's statements in the default language, and where the data start."""
    by_language: dict[str | None, Keywords] = {None: {}}
    position = 0
    while statement := _STATEMENT.match(text, position):
        key = _KEY.fullmatch(statement[1].decode("utf-8", "replace"))
        if not key:
            break
        name, language, arguments = key.groups()
        if name.upper() == "DATA":
            untagged = by_language[None]
            default_language = next(iter(untagged.get(("LANGUAGE",), ())), "")
            return by_language.get(default_language, {}) | untagged, statement.end()
        value = _VALUE.match(text, statement.end())
        if not value:
            break
        keyword = (name.upper(), *_items(arguments or ""))
        written = value[1].decode("utf-8", "replace")
        if keyword[0] == "HIERARCHIES":
            written = re.sub(r'"\s*:\s*"', PARENT_OF, written)
        items = [written] if keyword[0] == "TIMEVAL" else _items(written)
        by_language.setdefault(language, {})[keyword] = items
        position = value.end()
    line = text.count(b"\n", 0, position) + 1
    raise InputError(
        Message(
            "{source}, after line {line}: expected KEYWORD=value; or DATA=. A quote or a "
            "semicolon is missing, or the file is cut short; download it again.",
            source=source,
            line=line,
        )
    )


def _items(text: str) -> list[str]:
    """Split a list at its commas. Quoted pieces with no comma between them are one long string."""
    items = []
    for item in re.findall(r'(?:"[^"]*+"|[^",]++)++', text):
        pieces = re.findall(r'"([^"]*)"', item)
        if pieces or item.strip():
            unquoted = "".join(pieces) if pieces else item
            on_one_line = re.sub(r"\s*[\r\n]+\s*", " ", unquoted)
            items.append(on_one_line.strip())
    return items


def _values(source: str, keywords: Keywords, name: str) -> list[str]:
    labels = keywords.get(("VALUES", name)) or keywords.get(("CODES", name))
    timeval, where = keywords.get(("TIMEVAL", name), [""])[0], f"{source}, '{name}'"
    # Only the scale tells whether 20211 is a quarter or half a year.
    scale = re.match(r"\s*TLIST\s*\(\s*[HQM]1", timeval)
    if labels and scale and all(re.fullmatch(r"\d{5,6}", label) for label in labels):
        return periods_of(where, f"{scale[0]}),{','.join(labels)}")
    if labels := labels or (periods_of(where, timeval) if timeval else []):
        return labels
    raise InputError(
        Message(
            "{source}: the variable '{name}' has no VALUES. Export the table again.",
            source=source,
            name=name,
        )
    )


def _batches(body: bytes) -> Iterator[pa.Array]:
    start = 0
    while start < len(body):
        gap = _SPACE_OR_END.search(body, min(start + BYTES_PER_BATCH, len(body)))
        end = gap.end() if gap else len(body)
        text = body[start:end].translate(_SEPARATORS_TO_SPACES).decode("utf-8", "replace")
        # Quoted marks may be empty, hold spaces, or touch each other.
        text = re.sub(r'"[^"]*"', lambda mark: f" {''.join(mark[0].split())} ", text)
        tokens = pc.ascii_split_whitespace(pa.array([text])).flatten()
        yield tokens.filter(pc.not_equal(tokens, ""))
        start = end


def _cells(source: str, tokens: pa.Array) -> np.ndarray:
    """Convert tokens to numbers, with NaN for the dots and dashes that stand for none."""
    encoded = pc.dictionary_encode(tokens)
    texts = pc.utf8_trim(encoded.dictionary, '"')
    kinds = numbers.kinds_of(texts)
    distinct = np.full(len(texts), np.nan)
    quoted = pc.starts_with(encoded.dictionary, '"').to_numpy(zero_copy_only=False)
    if (bad := (kinds == numbers.TEXT) & ~quoted).any():
        raise InputError(
            Message(
                "{source}: DATA holds '{texts}', which is no number.",
                source=source,
                texts=texts[int(bad.argmax())],
            )
        )
    if (is_number := kinds == numbers.NUMBER).any():
        distinct[is_number] = numbers.parse(
            texts.filter(is_number), ".", lambda _: f"{source}, DATA"
        )
    return distinct[encoded.indices.to_numpy()]


def _keyed_cells(
    source: str, body: bytes, keywords: Keywords, dimensions: dict[str, list[str]], stub: list[str]
) -> tuple[dict[str, pd.Categorical], np.ndarray]:
    """With KEYS, each row starts with its stub, and a row that is left out is all zeros."""
    sizes = [len(labels) for labels in dimensions.values()]
    width = math.prod(sizes[len(stub) :])
    tokens = re.findall(r'"[^"]*"|[^\s,;"]+', body.decode("utf-8", "replace"))
    if not stub or len(tokens) % (len(stub) + width):
        raise InputError(
            Message(
                "{source}: with KEYS, each row of DATA needs {count} keys and {width} cells. The "
                "file is cut short or damaged; download it again.",
                source=source,
                count=len(stub),
                width=width,
            )
        )
    rows = np.array(tokens, dtype=object).reshape(-1, len(stub) + width)
    positions = [
        _key_positions(source, keywords, name, dimensions[name], rows[:, column])
        for column, name in enumerate(stub)
    ]
    given = _cells(source, pa.array(rows[:, len(stub) :].ravel(), pa.string()))
    row_numbers = np.ravel_multi_index(positions, sizes[: len(stub)])
    if len(np.unique(row_numbers)) < len(row_numbers):
        raise InputError(
            Message(
                "{source}: DATA has two rows with the same keys. Export it again.", source=source
            )
        )

    cell_count = math.prod(sizes)
    if cell_count > max(SMALL_TABLE_CELLS, MOST_CELLS_PER_GIVEN * len(given)):
        cell_numbers = row_numbers[:, None] * width + np.arange(width)
        return cube_labels(dimensions, cell_numbers.ravel()), given
    values = np.zeros((cell_count // width, width))
    values[row_numbers] = given.reshape(-1, width)
    return cube_labels(dimensions), values.ravel()


def _key_positions(
    source: str, keywords: Keywords, name: str, labels: list[str], keys: np.ndarray
) -> np.ndarray:
    """Find each row's key among a variable's labels, or among its codes if KEYS says so."""
    is_by_code = [kind.upper() for kind in keywords.get(("KEYS", name), [])] == ["CODES"]
    known = keywords.get(("CODES" if is_by_code else "VALUES", name), labels)[: len(labels)]
    position_of = {key: position for position, key in enumerate(known)}
    try:
        return np.array([position_of[key.strip('"').strip()] for key in keys], dtype=int)
    except KeyError as error:
        raise InputError(
            Message(
                "{source}: DATA has the key {error}, which '{name}' lacks.",
                source=source,
                error=error,
                name=name,
            )
        ) from None
