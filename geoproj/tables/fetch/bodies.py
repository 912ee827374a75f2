"""Check that a reply's body is whole and of the kind asked for, since HTTP 200 proves neither."""

import json
import math
import re
import zipfile
from typing import Any

from geoproj.messages import Message
from geoproj.tables.fetch.request import Absent, Broken, Failure, Reply, quoted

CUT_SHORT = Message("the reply was cut short.")
# A PC-Axis file lists every label before its figures.
PCAXIS_HEADER_BYTES = 2**24


def require_content(reply: Reply) -> None:
    """Refuse an error status, an empty body, and a web page in the place of data."""
    head = reply.head()
    is_page = bool(re.match(rb"<(!doctype|html|head|body|\?xml|!--|h1|p>|div)", head, re.I))
    if reply.status != 200:
        words = "" if is_page or not head else f", {quoted(head)}"
        if reply.status >= 500 or reply.status == 408:
            raise Broken(
                Message(
                    "the server failed (HTTP {status}{words}).", status=reply.status, words=words
                )
            )
        if reply.status == 404:
            raise Absent(
                Message(
                    "the server has no such table (HTTP 404{words}). Check its name.", words=words
                )
            )
        # 400 is the answer to a dimension that the table lacks, and 410 to a withdrawn table.
        failure = Absent if reply.status in (400, 410) else Failure
        raise failure(
            Message(
                "the server refused the request (HTTP {status}{words}).",
                status=reply.status,
                words=words,
            )
        )
    if not head:
        raise Broken(Message("the reply was empty."))
    if is_page:
        raise Failure(Message("the server sent a web page, and no data. Check the table's name."))


def parsed(reply: Reply) -> Any:
    """Return the body as JSON."""
    require_content(reply)
    try:
        return json.loads(reply.path.read_bytes())
    except (ValueError, RecursionError):
        if reply.head().startswith((b"{", b"[")):
            raise Broken(Message("the reply was cut short, or its JSON is damaged.")) from None
        raise unexpected(reply, "JSON") from None


def unexpected(reply: Reply, wanted: str) -> Failure:
    return Failure(
        Message(
            "expected {wanted}, but the server answered {quoted}.",
            wanted=wanted,
            quoted=quoted(reply.head()),
        )
    )


def require_cube(reply: Reply) -> dict[str, Any]:
    """Return a JSON-stat 2 dataset, having checked that its values fit its dimensions."""
    cube = parsed(reply)
    try:
        sizes = [len(categories(cube, name)) for name in cube["id"]]
        values, cells = cube["value"], math.prod(sizes)
        if isinstance(values, dict):
            fits = all(0 <= int(position) < cells for position in values)
        else:
            fits = len(values) == cells
        fits = fits and sizes == cube["size"]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise unexpected(reply, Message("a table in JSON-stat 2")) from None
    if not fits:
        raise Broken(Message("the reply's values do not fit its dimensions."))
    return cube


def categories(cube: dict[str, Any], dimension: str) -> list[str]:
    """List a dimension's codes in order. Its index is a list, a map to positions, or absent."""
    category = cube["dimension"][dimension]["category"]
    index = category.get("index", list(category.get("label", {})))
    return sorted(index, key=index.__getitem__) if isinstance(index, dict) else list(index)


def require_pcaxis(reply: Reply) -> None:
    """The figures come last, after `DATA=`, and end with a semicolon."""
    require_content(reply)
    if not re.match(rb"[A-Z][A-Z-]+(\[\w+\])?\s*=", reply.head()):
        raise unexpected(reply, Message("a PC-Axis file"))
    has_figures = re.search(rb"[;\n]\s*DATA\s*=", reply.head(PCAXIS_HEADER_BYTES))
    if not has_figures or not reply.tail().rstrip(b"\x1a\x00 \t\r\n").endswith(b";"):
        raise Broken(CUT_SHORT)


def require_csv(reply: Reply) -> None:
    """The last line must have as many fields as the first."""
    require_content(reply)
    heading = reply.head().splitlines()[0]
    separator = b"\t" if b"\t" in heading else b";"
    if separator not in heading or heading.startswith((b"{", b"[")):
        raise unexpected(reply, Message("a CSV file"))
    tail = reply.tail()
    last_line = tail.rstrip(b"\r\n").rpartition(b"\n")[2]
    is_unfinished = not reply.has_end and not tail.endswith(b"\n")
    if is_unfinished or last_line.count(separator) < heading.count(separator):
        raise Broken(CUT_SHORT)


def require_workbook(reply: Reply) -> None:
    require_content(reply)
    if not reply.head().startswith(b"PK"):
        raise unexpected(reply, Message("a workbook"))
    if not zipfile.is_zipfile(reply.path):
        raise Broken(CUT_SHORT)
