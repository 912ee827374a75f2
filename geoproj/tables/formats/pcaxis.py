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
from geoproj.tables.formats.source import Content
from geoproj.tables.layout import numbers
from geoproj.tables.raw import VALUE, RawTable, cube_labels, cube_size

Keywords = dict[tuple[str, ...], list[str]]
_STATEMENT = re.compile(rb'\s*+((?:"[^"]*+"|[^"=;]++)*+)=')
_VALUE = re.compile(rb'((?:"[^"]*+"|[^";]++)*+);')
_KEY = re.compile(r"([\w-]+)\s*(?:\[([\w-]*)\])?\s*(?:\((.*)\))?\s*", re.DOTALL)
BYTES_PER_BATCH = 2**23


def is_pcaxis(text: bytes) -> bool:
    starts = re.match(rb'\s*[A-Za-z-]{4,30}\s*(\[\w+\])?\s*=\s*["\dYN]', text[:200])
    return bool(
        starts and re.search(rb"(?i)(STUB|HEADING|AXIS-VERSION|CHARSET)\s*=", text[: 2**20])
    )


def declared_encoding(data: bytes) -> str | None:
    found = re.search(rb'CODEPAGE\s*=\s*"([\w-]{1,30})"', data[:5000])
    return found[1].decode() if found else None


def read_pcaxis(content: Content, text: bytes) -> RawTable:
    source = content.source
    keywords, start = _keywords(source, text)
    stub, heading = keywords.get(("STUB",), []), keywords.get(("HEADING",), [])
    if len({*stub, *heading}) < len(stub) + len(heading):
        raise InputError(f"{source}: STUB and HEADING name a variable twice. Export it again.")
    dimensions = {name: _values(source, keywords, name) for name in stub + heading}
    size = cube_size(source, [len(labels) for labels in dimensions.values()])
    codes = {
        name: dict(zip(labels, keywords["CODES", name], strict=True))
        for name, labels in dimensions.items()
        if len(keywords.get(("CODES", name), [])) == len(labels)
    }
    data = re.match(rb'(?:"[^"]*+"|[^"A-DF-Za-df-z]++)*+', memoryview(text)[start:])
    body = data[0] if data else b""
    if any(key[0] == "KEYS" for key in keywords):
        labels, values = _keyed_cells(source, body, keywords, dimensions, stub)
    else:
        values = np.concatenate(
            [_cells(source, batch) for batch in _batches(body)] or [np.empty(0)]
        )
        if len(values) != size:
            raise InputError(
                f"{source}: the header declares {size:,} cells, but DATA has {len(values):,}. "
                "The file is cut short or damaged; download it again."
            )
        labels = cube_labels(dimensions)
    about = [keywords.get((name,), [""])[0] for name in ("REFPERIOD", "TITLE", "SUBJECT-AREA")]
    return RawTable(source, labels, {VALUE: values}, codes=codes, context=[*about, content.stem])


def _keywords(source: str, text: bytes) -> tuple[Keywords, int]:
    """The header's statements in the default language, and where the data start."""
    found: dict[str | None, Keywords] = {None: {}}
    position = 0
    while (statement := _STATEMENT.match(text, position)) and (
        key := _KEY.fullmatch(statement[1].decode("utf-8", "replace"))
    ):
        name, language, arguments = key.groups()
        if name.upper() == "DATA":
            default = next(iter(found[None].get(("LANGUAGE",), ())), "")
            return found.get(default, {}) | found[None], statement.end()
        if not (value := _VALUE.match(text, statement.end())):
            break
        items = _items(value[1].decode("utf-8", "replace"))
        found.setdefault(language, {})[(name.upper(), *_items(arguments or ""))] = items
        position = value.end()
    line = text.count(b"\n", 0, position) + 1
    raise InputError(
        f"{source}, after line {line}: expected KEYWORD=value; or DATA=. A quote or a semicolon "
        "is missing, or the file is cut short; download it again."
    )


def _items(text: str) -> list[str]:
    """A comma-separated list. Quoted pieces with no comma between them are one long string."""
    items = []
    for item in re.findall(r'(?:"[^"]*+"|[^",]++)++', text):
        pieces = re.findall(r'"([^"]*)"', item)
        if pieces or item.strip():
            items.append(re.sub(r"\s*[\r\n]+\s*", " ", "".join(pieces) if pieces else item).strip())
    return items


def _values(source: str, keywords: Keywords, name: str) -> list[str]:
    if labels := keywords.get(("VALUES", name)) or keywords.get(("CODES", name)):
        return labels
    if len(periods := keywords.get(("TIMEVAL", name), [])) > 1 and periods[0].endswith(")"):
        return periods[1:]
    raise InputError(f"{source}: the variable '{name}' has no VALUES. Export the table again.")


def _batches(body: bytes) -> Iterator[pa.Array]:
    start = 0
    while start < len(body):
        gap = re.compile(rb"\s|\Z").search(body, min(start + BYTES_PER_BATCH, len(body)))
        end = gap.end() if gap else len(body)
        text = body[start:end].translate(bytes.maketrans(b",;", b"  ")).decode("utf-8", "replace")
        # Quoted marks may be empty, hold spaces, or touch each other.
        text = re.sub(r'"[^"]*"', lambda mark: f" {''.join(mark[0].split())} ", text)
        tokens = pc.ascii_split_whitespace(pa.array([text])).flatten()
        yield tokens.filter(pc.not_equal(tokens, ""))
        start = end


def _cells(source: str, tokens: pa.Array) -> np.ndarray:
    """Numbers, with NaN for the dots and dashes that stand for none."""
    encoded = pc.dictionary_encode(tokens)
    texts = pc.utf8_trim(encoded.dictionary, '"')
    kinds, distinct = numbers.kinds_of(texts), np.full(len(texts), np.nan)
    quoted = pc.starts_with(encoded.dictionary, '"').to_numpy(zero_copy_only=False)
    if (bad := (kinds == numbers.TEXT) & ~quoted).any():
        raise InputError(f"{source}: DATA holds '{texts[int(bad.argmax())]}', which is no number.")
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
            f"{source}: with KEYS, each row of DATA needs {len(stub)} keys and {width} cells. "
            "The file is cut short or damaged; download it again."
        )
    rows = np.array(tokens, dtype=object).reshape(-1, len(stub) + width)
    positions = []
    for name, keys in zip(stub, rows.T, strict=False):
        by_code = [kind.upper() for kind in keywords.get(("KEYS", name), [])] == ["CODES"]
        known = (
            keywords.get(("CODES", name), [])[: len(dimensions[name])]
            if by_code
            else dimensions[name]
        )
        index = {key: position for position, key in enumerate(known)}
        try:
            positions.append(np.array([index[key.strip('"').strip()] for key in keys], dtype=int))
        except KeyError as error:
            raise InputError(f"{source}: DATA has the key {error}, which '{name}' lacks.") from None
    given = _cells(source, pa.array(rows[:, len(stub) :].ravel(), pa.string()))
    places = np.ravel_multi_index(positions, sizes[: len(stub)])
    if len(np.unique(places)) < len(places):
        raise InputError(f"{source}: DATA has two rows with the same keys. Export it again.")
    if math.prod(sizes) > max(2**20, 100 * len(given)):
        # Too sparse to spell out the zeros.
        return cube_labels(dimensions, (places[:, None] * width + np.arange(width)).ravel()), given
    values = np.zeros((math.prod(sizes) // width, width))
    values[places] = given.reshape(-1, width)
    return cube_labels(dimensions), values.ravel()
