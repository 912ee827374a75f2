import gzip
import hashlib
import json
import socket
import subprocess
import sys
from contextlib import suppress
from email.utils import formatdate
from time import time

import pytest
from mock_services import (
    EUROSTAT,
    EUROSTAT_DEFERRED,
    INE_FILES,
    INE_NOT_READY,
    TEMPUS,
    Answer,
    too_many_calls,
)
from mock_tables import FIGURES, PCAXIS, VARIABLES, cube, serve_pxweb
from network_guard import guard, guarded, host_addressed, host_looked_up

import geoproj

FILE = f"{INE_FILES}/px/1.px"
SERIES = [{"Nombre": "Total. ", "Data": [{"Anyo": 2024, "Valor": 7}]}]


def figures_in(download):
    return {tuple(row[:-1]): row[-1] for row in geoproj.read_raw(download.path).to_numpy()}


def test_a_file_is_fetched_again_only_with_reason(services, command, tmp_path):
    services.serve(FILE, PCAXIS)
    out = tmp_path / "t.px"
    arguments = ["fetch", "ine", 1, "--out", out, "--base-url", services.url, "--json"]
    assert json.loads(command(*arguments).out)["sha256"] == hashlib.sha256(PCAXIS).hexdigest()
    assert json.loads(command(*arguments).out)["reused"]
    assert len(services.calls) == 1
    command(*arguments, "--refresh")
    out.write_bytes(b"damaged")
    assert "hash" in command(*arguments).err
    assert (len(services.calls), out.read_bytes()) == (3, PCAXIS)


@pytest.mark.parametrize(
    ("fault", "wait"),
    [
        (too_many_calls("7"), 7),
        (lambda _: too_many_calls(formatdate(time() + 100, usegmt=True)), 100),
        (too_many_calls("soon"), 2),
        (INE_NOT_READY, 2),
        (Answer(b"", 500), 1),
        (Answer(PCAXIS, cut=-4), 1),
        (Answer(PCAXIS, cut=-4, with_length=False), 1),
        (Answer(PCAXIS, cut=15, with_length=False), 1),
    ],
)
def test_a_passing_fault_is_waited_out(services, tmp_path, fault, wait):
    services.serve(FILE, PCAXIS)
    services.first(FILE, fault)
    assert geoproj.fetch.ine(1, tmp_path / "t.px").path.read_bytes() == PCAXIS
    assert services.waits == [pytest.approx(wait, rel=0.1)]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Answer(b"<html>Error</html>"), "web page"),
        (Answer(b'"No existe"'), "No existe"),
        (Answer(b""), "empty"),
        (Answer(PCAXIS, cut=-4), "cut short"),
        (too_many_calls("86400"), "--max-wait"),
        (INE_NOT_READY, "--max-wait"),
        (Answer(b" " * 2_000_000), "size cap"),
        (Answer(gzip.compress(bytes(9_000_000)), headers={"Content-Encoding": "gzip"}), "size cap"),
        (Answer(status=301, headers={"Location": FILE}), "redirects"),
        (Answer(silent=True), "timed out"),
    ],
)
def test_a_lasting_fault_leaves_the_earlier_file(services, tmp_path, fault, words):
    services.serve(FILE, fault)
    (out := tmp_path / "t.px").write_bytes(b"earlier")
    with pytest.raises(geoproj.InputError, match=rf"{words}.*Tabla\.htm\?t=1$"):
        geoproj.fetch.ine(1, out, max_size=1, timeout=0.05 if fault.silent else 60)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_a_csv_cut_between_lines_is_noticed(services, tmp_path):
    table, path = b"a;b\n1;2\n3;4\n", f"{INE_FILES}/csv_bdsc/1.csv"
    services.serve(path, Answer(table, with_length=False))
    services.first(path, Answer(table, cut=-4, with_length=False))
    assert geoproj.fetch.ine(1, tmp_path / "t.csv").path.read_bytes() == table


def test_a_reply_names_no_file(services, tmp_path):
    services.serve(FILE, Answer(status=301, headers={"Location": "/other.px"}))
    named = {"Content-Disposition": 'attachment; filename="../other.px"'}
    services.serve("/other.px", Answer(PCAXIS, headers=named))
    geoproj.fetch.ine(1, tmp_path / "in" / "t.px")
    assert {path.name for path in tmp_path.rglob("*")} == {"in", "t.px", "t.px.source"}


def test_ine_selects_by_name_and_falls_back_on_the_file(services, tmp_path):
    services.serve(f"{TEMPUS}/GRUPOS_TABLA/1", [{"Id": 9, "Nombre": "Sexo"}])
    women = {"Id": 453, "Fk_Variable": 18, "Nombre": "Mujeres", "Codigo": "6"}
    services.serve(f"{TEMPUS}/VALORES_GRUPOSTABLA/1/9", [women])
    services.serve(f"{TEMPUS}/DATOS_TABLA/1", SERIES)
    geoproj.fetch.ine(1, tmp_path / "t.json", select={"sexo": "mujeres", "nult": 2})
    assert services.calls[-1].query == {"tip": ["AM"], "tv": ["18:453"], "nult": ["2"]}
    services.serve(f"{TEMPUS}/DATOS_TABLA/1", {"status": "por restricciones de volumen"})
    services.serve(FILE, PCAXIS)
    assert geoproj.fetch.ine(1, tmp_path / "t.json").path.read_bytes() == PCAXIS


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("stated", "allowed"), [(7, 7), (18, 4)])
def test_pxweb_parts_join_to_the_table(services, tmp_path, version, stated, allowed):
    url = serve_pxweb(services, version, stated, allowed)
    download = geoproj.fetch.pxweb(url, tmp_path / "t.json")
    assert figures_in(download) == FIGURES
    parts = [json.loads((tmp_path / part["file"]).read_bytes()) for part in download.parts]
    assert sum(len(part["value"]) for part in parts) == len(FIGURES)
    assert len(services.waits) == len(services.calls) - 3
    smaller = geoproj.fetch.pxweb(url, tmp_path / "t.json", select={"region": "A2", "tid": "*1"})
    assert figures_in(smaller) == {("A2", "men", "2021"): 107, ("A2", "women", "2021"): 110}
    assert not (tmp_path / "t.json.parts").exists()


def test_eurostat_defers_splits_and_is_empty(services, tmp_path):
    def answer(call):
        regions = [code for code in call.query["region"] if code in VARIABLES["region"]]
        if len(regions) > 2:
            return Answer({"error": [{"label": "EXTRACTION_TOO_BIG"}]}, 413)
        reply = cube(VARIABLES | {"region": regions})
        return reply | {"value": dict(reversed(list(enumerate(reply["value"]))))}

    services.serve(f"{EUROSTAT}/demo", answer)
    services.first(f"{EUROSTAT}/demo", EUROSTAT_DEFERRED)
    out = tmp_path / "t.json"
    assert figures_in(geoproj.fetch.eurostat("demo", out, select={"region": "A1,A2,A3"})) == FIGURES
    with pytest.raises(geoproj.InputError, match="nothing for region=Z"):
        geoproj.fetch.eurostat("demo", out, select={"region": "Z"})


def test_the_command_line_loads_no_http_library():
    code = "import sys, geoproj.cli; sys.exit('requests' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_guard_stops_a_call_before_it_is_made():
    """The guarded call is a stand-in, so nothing can leave the process."""
    made, attempts = [], []
    connect = guard(lambda _, address: made.append(address), host_addressed, attempts)
    with socket.socket() as unconnected:
        connect(unconnected, ("127.0.0.1", 80))
        with pytest.raises(ConnectionRefusedError):
            connect(unconnected, ("192.0.2.1", 80))
    with pytest.raises(ConnectionRefusedError):
        guard(made.append, host_looked_up, attempts)("office.invalid")
    assert (made, attempts) == ([("127.0.0.1", 80)], ["192.0.2.1", "office.invalid"])
    assert socket.socket.connect.__module__ == socket.getaddrinfo.__module__ == "network_guard"


def test_the_guard_fails_a_test_that_hides_the_refusal(monkeypatch):
    """Beneath the guard is a stand-in, so nothing can leave the process."""
    made = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *arguments: made.append(arguments))
    with pytest.raises(AssertionError, match="tried to reach"), guarded(), suppress(OSError):
        socket.getaddrinfo("office.invalid", 443)
    assert not made
