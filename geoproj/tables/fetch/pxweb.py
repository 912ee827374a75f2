"""Tables on a PxWeb server, through version 1 or 2 of its API, split to the server's limits."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.tables import limits
from geoproj.tables.fetch import bodies
from geoproj.tables.fetch.choosing import chosen_codes, chosen_variable
from geoproj.tables.fetch.client import Client, is_web_address
from geoproj.tables.fetch.joining import absent_codes, count_cells, split
from geoproj.tables.fetch.keeping import Replies, Select, Selection, as_selection, keep
from geoproj.tables.fetch.record import Download
from geoproj.tables.fetch.request import (
    Deferred,
    Failure,
    FetchError,
    Reply,
    Request,
    TooLarge,
    quoted,
    refusal,
)

# For a server that does not state its limits: fewer cells and calls than the large offices allow.
USUAL_CELLS = 90_000
USUAL_CALLS, USUAL_SECONDS = 10, 10
MOST_PARTS = 2000
EVERY_VALUE = ["*"]


@dataclass(frozen=True)
class Variable:
    """A variable's label, and the label of each of its codes. A long list may be left out."""

    label: str
    values: dict[str, str]


@dataclass(frozen=True)
class Addresses:
    """Where a server keeps its limits, a table's description and its figures."""

    version: int
    config: str | None
    metadata: str
    data: str
    page: str


def addresses_of(url: str) -> Addresses:
    """Version 2 keeps a table under `/tables/ID`, and version 1 under a language and a database."""
    parts = urlsplit(url)
    server = f"{parts.scheme}://{parts.netloc}"
    path = parts.path.rstrip("/")
    page = Message(
        "the table's page at the office that runs {server}/ (its address for programs is {url})",
        server=server,
        url=url,
    )
    found = re.fullmatch(r"(.*)/tables/([^/]+?)(/metadata|/data)?", path)
    if found and not re.search(r"/v[01]/", path):
        base, table = server + found[1], f"{server}{found[1]}/tables/{found[2]}"
        language = [pair for pair in parse_qsl(parts.query) if pair[0].lower() == "lang"]
        metadata = f"{table}/metadata?{urlencode(language)}".rstrip("?")
        data = f"{table}/data?{urlencode([*language, ('outputFormat', 'json-stat2')])}"
        return Addresses(2, f"{base}/config", metadata, data, page)
    found = re.match(r"(.*?/v\d+(?:/[^/]+)*?/[a-z]{2})/", path) or re.match(
        r"(.*?/[a-z]{2})/", path
    )
    config = f"{server}{found[1]}/?config" if found else None
    return Addresses(1, config, server + path, server + path, page)


def fetch_table(
    client: Client, url: str, out: str | Path, select: Select | None = None
) -> Download:
    """Fetch a table as JSON-stat 2, with every value of each variable that is not selected."""
    if not is_web_address(url):
        problem = Message("expected a table's address in a PxWeb API, starting with https://.")
        raise refusal(quoted(url), problem, Message("the table's page at its office."))
    addresses = addresses_of(url)
    selection = as_selection(select)
    if any(name.lower().startswith(("valuecodes", "codelist")) for name, _ in _query_of(url)):
        problem = Message("the address holds a selection. Leave it out, and give it with --select.")
        raise refusal(url, problem, addresses.page)

    def gather(replies: Replies) -> None:
        most_cells = _adopt_limits(client, addresses)
        description = client.json(Request(addresses.metadata, addresses.page, _require_variables))
        wanted = _wanted(_variables(description), selection)
        _gather_parts(replies, addresses, wanted, most_cells)
        listed = {name: codes for name, codes in wanted.items() if codes != EVERY_VALUE}
        if absent := absent_codes(listed, replies.files):
            replies.notes.append(
                Message("The server sent nothing for {quoted}.", quoted=quoted(listing(absent)))
            )

    return keep(client, out, addresses.metadata, addresses.page, selection, gather)


def _query_of(url: str) -> list[tuple[str, str]]:
    return parse_qsl(urlsplit(url).query)


def _adopt_limits(client: Client, addresses: Addresses) -> int:
    """Set the client's pace from the server's own limits, and return the most cells in a reply."""
    config: Any = {}
    if addresses.config:
        try:
            config = client.json(Request(addresses.config, addresses.page, _require_config))
        except FetchError as error:
            # Not every server states its limits. One that asks us to wait must be obeyed.
            if isinstance(error.__cause__, Deferred):
                raise

    def stated(*keys: str) -> int | None:
        numbers = (config.get(key) for key in keys)
        return next((int(n) for n in numbers if isinstance(n, int | float) and 1 <= n < 1e12), None)

    calls = stated("maxCallsPerTimeWindow", "maxCalls") or USUAL_CALLS
    client.keep_pace(addresses.data, calls, stated("timeWindow") or USUAL_SECONDS)
    return stated("maxDataCells", "maxCells", "maxValues") or USUAL_CELLS


def _variables(description: dict[str, Any]) -> dict[str, Variable]:
    variables = {}
    for listed in description.get("variables", []):
        codes = listed.get("values") or []
        labels = dict(zip(codes, map(str, listed.get("valueTexts") or codes), strict=True))
        variables[listed["code"]] = Variable(str(listed.get("text", "")), labels)
    for name in [] if variables else description["id"]:
        dimension = description["dimension"][name]
        label_of = dimension["category"].get("label", {})
        codes = bodies.categories(description, name)
        labels = {code: str(label_of.get(code, code)) for code in codes}
        variables[name] = Variable(str(dimension.get("label", "")), labels)
    return variables


def _wanted(variables: dict[str, Variable], selection: Selection) -> Selection:
    """Name every variable, since the server may sum away one that is left out."""
    labels = {code: variable.label for code, variable in variables.items()}
    texts: Selection = {}
    for name, values in selection.items():
        texts.setdefault(chosen_variable(name, labels), []).extend(values)
    wanted = {}
    for code, variable in variables.items():
        if not variable.values:
            wanted[code] = ",".join(texts.get(code, EVERY_VALUE)).split(",")
        elif code in texts:
            names = {value: [value, label] for value, label in variable.values.items()}
            wanted[code] = chosen_codes(code, texts[code], names)
        else:
            wanted[code] = list(variable.values)
    return wanted


def _gather_parts(
    replies: Replies, addresses: Addresses, wanted: Selection, most_cells: int
) -> None:
    """A server may allow fewer cells than it states, so a refused part is split again."""
    cells = count_cells(wanted)
    if cells > min(limits.MOST_CELLS, MOST_PARTS * most_cells):
        sizes = listing(
            Message("{quoted} has {count:,}", quoted=quoted(name), count=len(codes))
            for name, codes in wanted.items()
        )
        raise Failure(
            Message(
                "{cells:,} cells are too many. Choose fewer values with --select: {sizes}.",
                cells=cells,
                sizes=sizes,
            )
        )
    waiting = split(wanted, most_cells)
    while waiting:
        try:
            replies.add(_data_request(addresses, waiting[0]), len(waiting) - 1)
            waiting.pop(0)
        except FetchError as error:
            most_cells = count_cells(waiting[0]) // 2
            if not error.is_too_large or not most_cells or cells > MOST_PARTS * most_cells:
                raise
            waiting = [smaller for part in waiting for smaller in split(part, most_cells)]


def _data_request(addresses: Addresses, part: Selection) -> Request:
    body: dict[str, Any]
    if addresses.version == 2:
        body = {
            "selection": [
                {"variableCode": name, "valueCodes": codes} for name, codes in part.items()
            ]
        }
    else:
        query = [
            {
                "code": name,
                "selection": {"filter": "all" if codes == EVERY_VALUE else "item", "values": codes},
            }
            for name, codes in part.items()
        ]
        body = {"query": query, "response": {"format": "json-stat2"}}
    return Request(addresses.data, addresses.page, _require_figures, json=body)


def _require_config(reply: Reply) -> None:
    if not isinstance(bodies.parsed(reply), dict):
        raise bodies.unexpected(reply, Message("the server's limits"))


def _require_variables(reply: Reply) -> None:
    if reply.status == 200 and reply.head().startswith(b"<"):
        raise Failure(
            Message(
                "this is a page for people. Give the table's address in the API, which the page "
                "shows under 'API query for this table'."
            )
        )
    try:
        has_variables = bool(_variables(bodies.parsed(reply)))
    except (KeyError, TypeError, ValueError, AttributeError):
        has_variables = False
    if not has_variables:
        raise bodies.unexpected(reply, Message("the description of one table"))


def _require_figures(reply: Reply) -> None:
    """Too many cells is 403 in the specification, and 400 in the server of version 2."""
    says_too_many = re.search(rb"too many (values|cells)", reply.head(), re.IGNORECASE)
    if reply.status == 403 or (reply.status == 400 and says_too_many):
        raise TooLarge(
            Message(
                "the server refuses even a small part of the table (HTTP {status}, {quoted}). "
                "Choose fewer values with --select.",
                status=reply.status,
                quoted=quoted(reply.head()),
            )
        )
    if not bodies.require_cube(reply)["value"]:
        raise Failure(Message("the reply holds no figures. Check the selection."))
