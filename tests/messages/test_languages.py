"""Which language the terminal, the files and the Python objects are in."""

import json
import re
import sqlite3
from contextlib import closing

import pyogrio
import pytest

import geoproj
from geoproj.cli.commands import COMMANDS
from geoproj.cli.language import LOCALE_VARIABLES, locale_language

QUICK = {"method": "constant-share", "interval": 0, "report": False, "to": 2026}
SIMULATED = {
    "en": "The population is simulated, and so are all results.",
    "es": "La población es simulada, y todos los resultados también.",
}
ENGLISH_WORDS = re.compile(r"\b(the|of|and|is|with|default|required|Usage|Options|Try)\b")


@pytest.fixture
def set_locale(monkeypatch):
    def choose(**variables):
        for name in LOCALE_VARIABLES:
            monkeypatch.setenv(name, variables.get(name, ""))

    return choose


@pytest.fixture(scope="module")
def spanish(simulated):
    return geoproj.project(simulated.population, simulated.boundaries, lang="es", **QUICK)


@pytest.fixture(scope="module")
def stored(spanish, tmp_path_factory):
    folder = tmp_path_factory.mktemp("spanish") / "results"
    spanish.save(folder)
    return folder


@pytest.mark.parametrize(
    ("variables", "lang"),
    [
        ({"LANG": "es_ES.UTF-8"}, "es"),
        ({"LANG": "es_MX", "LC_ALL": "C"}, "en"),
        ({"LANG": "en_GB", "LC_MESSAGES": "es_ES@euro"}, "es"),
        ({"LANG": "en_GB", "LANGUAGE": "gl:es:en"}, "es"),
        ({"LANG": "et_EE"}, "en"),
    ],
)
def test_the_locale(set_locale, variables, lang):
    set_locale(**variables)
    assert locale_language() == lang


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_all_the_help_is_translated(command, name):
    shown = command(*name.split(), "--help", "--lang", "es").out
    assert shown.startswith("Uso: geoproj")
    assert "--lang" in shown
    assert not ENGLISH_WORDS.findall(shown)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ("--lang es run", "Falta el argumento 'FUENTE...'."),
        ("rum --lang=es", "No existe el comando 'rum'."),
        ("run a.csv --to soon --lang es", "El valor de '--to' no es válido."),
        ("--lang es check a.csv --ages 2", "'ages' es '2'. Debe ser 1 o 5."),
        ("--lang es check no.toml", "no.toml: no se puede leer (no existe el archivo"),
        ("--lang fr read a.csv", "There is no language 'fr'. Choose from: en, es."),
    ],
)
def test_errors_on_the_terminal(command, arguments, error):
    done = command(*arguments.split())
    assert done.code == 2
    assert f"Error: {error}" in done.err


@pytest.mark.parametrize(
    ("lines", "flags", "locale", "is_spanish"),
    [
        ('lang = "es"', [], "en", True),
        ('lang = "es"', ["--lang", "en"], "es", False),
        ('lang = "en"', [], "es", False),
        ("", [], "es", True),
        ('# lang = "es"', [], "en", False),
        ('[above]\nlang = "es"', [], "en", False),
    ],
)
def test_the_flag_comes_before_the_study_and_that_before_the_locale(
    command, set_locale, tmp_path, lines, flags, locale, is_spanish
):
    set_locale(LANG=locale)
    (tmp_path / "study.toml").write_text(f"colour = 1\n{lines}", encoding="utf-16")
    told = command("check", tmp_path / "study.toml", *flags).err
    assert ("clave desconocida 'colour'" if is_spanish else "unknown key 'colour'") in told


def test_a_spanish_locale_changes_no_file(command, set_locale, files):
    flags = ["--method", "constant-share", "--interval", 0, "--no-report", "--to", 2026]
    told = {}
    for lang in ("en", "es"):
        set_locale(LANG=lang)
        told[lang] = command("run", files.table, *flags, "--out", files.out / lang)
    assert told["es"].out.startswith("25 áreas, ")
    assert "Nota: " in told["es"].err
    assert not ENGLISH_WORDS.findall(told["es"].err)
    for file in (files.out / "en").iterdir():
        assert file.read_bytes() == (files.out / "es" / file.name).read_bytes(), file.name


def test_a_spanish_locale_changes_a_table_and_no_json(command, set_locale, files):
    arguments = ["backtest", files.table, "--from", 2022, "--methods", "constant-share"]
    english = command(*arguments, "--interval", 0, "--json").out
    set_locale(LANG="es")
    assert command(*arguments, "--interval", 0, "--json").out == english
    assert "error mediano" in command(*arguments, "--interval", 0).out
    asked = json.loads(command("--lang", "es", *arguments, "--interval", 0, "--json").out)
    assert asked["notes"] != json.loads(english)["notes"]
    assert asked | {"notes": []} == json.loads(english) | {"notes": []}


def test_notes_follow_the_run_through_storage_and_aggregation(spanish, stored):
    loaded = geoproj.load(stored)
    for result in (spanish, loaded, loaded.aggregate(age_groups=[0, 65])):
        assert SIMULATED["es"] in result.notes
        repairs = result.diagnostics["repairs"]
        assert {note["kind"]: note["message"] for note in repairs}["simulated"] == SIMULATED["es"]


def test_a_stored_run_sets_the_language_unless_the_flag_does(command, stored, tmp_path):
    assert "debe terminar en" in command("map", stored, "growth", "--out", "a.doc").err
    done = command("aggregate", stored, "--age-groups", "0,65", "--out", tmp_path, "--lang", "en")
    assert SIMULATED["en"] in done.err
    assert SIMULATED["en"] in geoproj.load(tmp_path).notes


def test_errors_in_python_keep_their_type(simulated, spanish):
    with pytest.raises(geoproj.StudyError, match=r"'ages' es '2'. Debe ser 1 o 5"):
        geoproj.project(simulated.population, ages=2, lang="es")
    with pytest.raises(geoproj.StudyError, match=r"'ages' is '2'. It should be 1 or 5"):
        geoproj.project(simulated.population, ages=2)
    with pytest.raises(geoproj.StudyError, match="¿Quería decir 'totals'"):
        spanish.table("total")


def test_checks_are_in_spanish(simulated):
    notes = geoproj.check(simulated.population, lang="es", **QUICK)
    assert notes
    assert not ENGLISH_WORDS.findall(" ".join(notes))


def test_a_geopackage_has_aliases_and_keeps_its_columns(stored):
    path = stored / "results.gpkg"
    assert {"code", "population"} <= set(pyogrio.read_info(path, layer="areas")["fields"])
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT column_name, name FROM gpkg_data_columns WHERE table_name = 'by_year'"
        aliases = dict(database.execute(query))
        (style,) = database.execute("SELECT styleQML FROM layer_styles").fetchone()
    assert (aliases["code"], aliases["population"]) == ("Código", "Población")
    assert '<alias field="population" name="Población"' in style
