"""Eurostat's datasets as JSON-stat, and the boundaries of its regions from GISCO."""

import json
import re
from pathlib import Path
from urllib.parse import urlencode

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.tables.fetch import bodies
from geoproj.tables.fetch.client import Client
from geoproj.tables.fetch.joining import absent_codes
from geoproj.tables.fetch.keeping import Replies, Select, Selection, as_selection, keep, keep_file
from geoproj.tables.fetch.record import Download
from geoproj.tables.fetch.request import (
    Absent,
    Deferred,
    FetchError,
    Reply,
    Request,
    TooLarge,
    quoted,
    refusal,
)

DATA = "https://ec.europa.eu/eurostat/api/dissemination/statistics/1.0/data"
CATALOGUE = "https://ec.europa.eu/eurostat/web/main/data/database"
GISCO = "https://gisco-services.ec.europa.eu/distribution/v2"
GISCO_PAGE = f"{GISCO}/nuts/"
CHECK_THE_CODES = Message("Check the codes given to --select.")
# These narrow a request, but are no dimension of the reply.
PARAMETERS = ("sincetimeperiod", "untiltimeperiod", "lasttimeperiod", "geolevel", "time_period")
LONGEST_URL = 2000


def page_of(code: str) -> str:
    return f"https://ec.europa.eu/eurostat/databrowser/view/{code}/default/table"


def fetch_dataset(
    client: Client, code: str, out: str | Path, select: Select | None = None
) -> Download:
    """Fetch a dataset. A selection that is refused as too large is halved until it is not."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_$-]*", code):
        problem = Message("expected the code of a dataset, such as demo_r_pjangrp3.")
        raise refusal(
            Message("Eurostat's dataset {quoted}", quoted=quoted(code)), problem, CATALOGUE
        )
    selection = as_selection(
        {name: ",".join(values).split(",") for name, values in as_selection(select).items()}
    )

    def gather(replies: Replies) -> None:
        waiting = [selection]
        while waiting:
            part = waiting.pop(0)
            request = _request(code, part)
            if len(request.url) > LONGEST_URL and _halves(part):
                waiting[:0] = _halves(part)
                continue
            try:
                replies.add(request, len(waiting))
            except FetchError as error:
                if not error.is_too_large or not _halves(part):
                    raise
                waiting[:0] = _halves(part)
        _check_against(selection, replies)

    return keep(client, out, f"{DATA}/{code}", page_of(code), selection, gather)


def fetch_nuts(client: Client, file: str, out: str | Path) -> Download:
    """Fetch one of GISCO's GeoJSON files, each of which has every country's regions."""
    url = f"{GISCO}/nuts/geojson/{file}"
    return keep_file(client, out, Request(url, GISCO_PAGE, _require_features))


def _request(code: str, selection: Selection) -> Request:
    filters = [(name, value) for name, values in selection.items() for value in values]
    query = urlencode([("format", "JSON"), ("lang", "EN"), *filters])
    return Request(f"{DATA}/{code}?{query}", page_of(code), _inspect)


def _halves(selection: Selection) -> list[Selection]:
    """Cut the longest list of values in two. With no list to cut, there are no halves."""
    name = max(selection, key=lambda name: len(selection[name]), default=None)
    if name is None or len(values := selection[name]) < 2:
        return []
    middle = len(values) // 2
    return [selection | {name: values[:middle]}, selection | {name: values[middle:]}]


def _check_against(selection: Selection, replies: Replies) -> None:
    """Eurostat answers an unknown code with HTTP 200, and leaves it out."""
    by_dimension = {
        name: values for name, values in selection.items() if name.lower() not in PARAMETERS
    }
    absent = absent_codes(by_dimension, replies.files)
    lacks = Message("Eurostat has nothing for {absent}. ", absent=listing(absent)) if absent else ""
    if not any(json.loads(file.read_bytes())["value"] for file in replies.files):
        raise Absent(
            Message(
                "the reply is empty. {lacks}{check_the_codes}",
                lacks=lacks,
                check_the_codes=CHECK_THE_CODES,
            )
        )
    if absent:
        replies.notes.append(lacks + CHECK_THE_CODES)


def _inspect(reply: Reply) -> None:
    """One status, 413, means either wait or give up, so the label decides."""
    head = reply.head()
    if b"EXTRACTION_TOO_BIG" in head:
        raise TooLarge(
            Message(
                "Eurostat refuses so large a request (EXTRACTION_TOO_BIG). Narrow it, as with "
                "--select geo=ES130 or --select sinceTimePeriod=2020."
            )
        )
    if b"ASYNCHRONOUS_RESPONSE" in head:
        raise Deferred(Message("Eurostat is still preparing the table."))
    bodies.require_cube(reply)


def _require_features(reply: Reply) -> None:
    collection = bodies.parsed(reply)
    try:
        codes = [feature["properties"]["NUTS_ID"] for feature in collection["features"]]
    except (KeyError, TypeError):
        codes = []
    if not codes:
        raise bodies.unexpected(reply, Message("boundaries in GeoJSON, each with its NUTS_ID"))
