"""INE's tables: whole as files, or a selection through its JSON service, Tempus."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from geoproj.messages import Message
from geoproj.tables.fetch import bodies
from geoproj.tables.fetch.choosing import chosen_codes, chosen_variable
from geoproj.tables.fetch.client import Client
from geoproj.tables.fetch.keeping import Replies, Select, Selection, as_selection, keep, keep_file
from geoproj.tables.fetch.record import Download
from geoproj.tables.fetch.request import (
    Absent,
    Deferred,
    Failure,
    FetchError,
    Reply,
    Request,
    TooLarge,
    quoted,
    refusal,
)

FILES = "https://www.ine.es/jaxiT3/files/t/es"
TEMPUS = "https://servicios.ine.es/wstempus/js/ES"
CATALOGUE = "https://www.ine.es/dyngs/INEbase/listaoperaciones.htm"
# By suffix: the folder that INE keeps the format in, and the check of a file.
FORMATS = {
    ".px": ("px", bodies.require_pcaxis),
    ".csv": ("csv_bdsc", bodies.require_csv),
    ".xlsx": ("xlsx", bodies.require_workbook),
}
TEMPUS_PARAMETERS = ("nult", "date", "tv")
LONGEST_URL = 2000


def page_of(table: str | int) -> str:
    return f"https://www.ine.es/jaxiT3/Tabla.htm?t={table}"


def fetch_table(
    client: Client, table: str | int, out: str | Path, select: Select | None = None
) -> Download:
    """Fetch a file in the format that `out` names, or series for a selection or for `.json`."""
    table = str(table).strip()
    if not re.fullmatch(r"[0-9]+", table):
        problem = Message(
            "expected the number of a table, such as 33570. It follows t= in its address."
        )
        raise refusal(Message("INE's table {quoted}", quoted=quoted(table)), problem, CATALOGUE)
    selection = as_selection(select)
    suffix = Path(out).suffix.lower()
    if not selection and suffix != ".json":
        return keep_file(client, out, _file_request(table, suffix if suffix in FORMATS else ".px"))

    def gather(replies: Replies) -> None:
        try:
            replies.add(_series_request(table, _filters(client, table, selection)))
        except FetchError as error:
            if selection or not error.is_too_large:
                raise
            replies.add(_file_request(table, ".px"))
            replies.notes.append(
                Message("INE does not send so large a table as JSON: {out} is PC-Axis.", out=out)
            )
        if suffix in FORMATS:
            replies.notes.append(
                Message("INE sends a selection as JSON, so that is what {out} holds.", out=out)
            )

    return keep(client, out, f"{TEMPUS}/DATOS_TABLA/{table}", page_of(table), selection, gather)


def _file_request(table: str, suffix: str) -> Request:
    folder, check = FORMATS[suffix]
    url = f"{FILES}/{folder}/{table}{suffix}"
    return Request(url, page_of(table), partial(_inspect, check), confirm=suffix == ".csv")


def _series_request(table: str, filters: list[tuple[str, str]]) -> Request:
    url = f"{TEMPUS}/DATOS_TABLA/{table}?tip=AM"
    request = Request(url, page_of(table), partial(_inspect, _require_series))
    if not filters:
        return request
    filtered = f"{url}&{urlencode(filters, safe=':')}"
    if len(filtered) > LONGEST_URL:
        return replace(request, form=filters)
    return replace(request, url=filtered)


def _filters(client: Client, table: str, selection: Selection) -> list[tuple[str, str]]:
    """Turn names into Tempus's own numbers. Those numbers, and its parameters, pass as given."""
    filters = []
    groups: dict[str, str] = {}
    for name, values in selection.items():
        if name in TEMPUS_PARAMETERS:
            filters += [(name, value) for value in values]
        elif name.isdecimal():
            numbers = [number.strip() for value in values for number in value.split(",")]
            filters += [("tv", f"{name}:{number}") for number in numbers]
        else:
            if not groups:
                listed = _listed(client, table, f"GRUPOS_TABLA/{table}")
                groups = {str(group["id"]): str(group["nombre"]) for group in listed}
            group = chosen_variable(name, groups)
            members = _listed(client, table, f"VALORES_GRUPOSTABLA/{table}/{int(group)}")
            filters += [("tv", pair) for pair in _chosen_members(name, values, members)]
    return filters


def _chosen_members(name: str, values: list[str], members: list[dict[str, Any]]) -> list[str]:
    """Tempus knows a value as VARIABLE:ID, and users know it by its name or its official code."""
    if not all(str(member.get("fk_variable")).isdecimal() for member in members):
        raise Failure(
            Message(
                "the server does not say which variable '{name}' is. Leave out --select.", name=name
            )
        )
    names = {
        f"{member['fk_variable']}:{member['id']}": [
            str(member.get("codigo") or ""),
            str(member["nombre"]),
        ]
        for member in members
    }
    return chosen_codes(name, values, names)


def _listed(client: Client, table: str, path: str) -> list[dict[str, Any]]:
    """Tempus is not constant in the case of its keys, so they are given in lower case."""
    request = Request(f"{TEMPUS}/{path}", page_of(table), partial(_inspect, _require_list))
    return [{key.lower(): value for key, value in item.items()} for item in client.json(request)]


def _inspect(check: Callable[[Reply], None], reply: Reply) -> None:
    """INE reports its refusals and its delays with HTTP 200."""
    head = reply.head()
    if re.match(rb'(\[\s*)?\{\s*"status"|"', head):
        if b"restricciones de volumen" in head:
            raise TooLarge(
                Message(
                    "INE refuses so large a request ('restricciones de volumen'). Select less, or "
                    "leave out --select to get the whole table as a file."
                )
            )
        if b"en proceso" in head:
            raise Deferred(Message("INE is still preparing the table."))
    check(reply)


def _require_series(reply: Reply) -> None:
    series = bodies.parsed(reply)
    if not isinstance(series, list) or not all(
        isinstance(one, dict) and "Data" in one for one in series
    ):
        raise bodies.unexpected(reply, Message("a list of series"))
    if not any(one["Data"] for one in series):
        raise Absent(Message("the reply holds no figures. Check the table and the selection."))


def _require_list(reply: Reply) -> None:
    items = bodies.parsed(reply)
    if not isinstance(items, list) or not all(
        isinstance(item, dict) and isinstance(item.get("Id"), int) and "Nombre" in item
        for item in items
    ):
        raise bodies.unexpected(reply, Message("a list of the table's variables or values"))
