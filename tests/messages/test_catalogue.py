"""The check that CI makes of the catalogues, and a language that is only a file."""

import importlib.util
from pathlib import Path

import pytest

import geoproj
from geoproj.messages import catalogue as catalogues
from geoproj.present.words import Words

SOURCE = 'Message("See {out}", out=listing(Message("Options")))\ncounted(n, "area", "areas")\n'
SPANISH = {"See {out}": "Vea {out}", "Options": "Opciones", "area": ("área", "áreas")}


@pytest.fixture
def script(tmp_path):
    """The script, set to work on a package of three messages."""
    path = Path(__file__).parents[2] / ".ci/catalogue.py"
    spec = importlib.util.spec_from_file_location("catalogue_script", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT, module.CATALOGUES = tmp_path, tmp_path / "geoproj/messages"
    module.CATALOGUES.mkdir(parents=True)
    (tmp_path / "geoproj/talk.py").write_text(SOURCE)
    return module


def outcome(script, *arguments):
    with pytest.raises(SystemExit) as stop:
        script.main(*arguments)
    return stop.value.code


def translate(script, lang, translations):
    outcome(script, "update", lang)
    catalogue = script.read(lang)
    for english, text in translations.items():
        catalogue[english].string = text
    script.write(catalogue)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, 0),
        ({"Options": ""}, "zz.po: not translated: 'Options'"),
        ({"area": ("área", "")}, "zz.po: not translated: ('area', 'areas')"),
        ({"See {out}": "Vea {salida}"}, "zz.po: other braces than the English: 'Vea {salida}'"),
    ],
)
def test_only_a_whole_catalogue_passes(script, change, fault):
    translate(script, "zz", SPANISH | change)
    assert outcome(script) == fault


def test_a_reworded_message_fails(script, tmp_path):
    translate(script, "zz", SPANISH)
    (tmp_path / "geoproj/talk.py").write_text(SOURCE.replace("Options", "Flags"))
    assert outcome(script) == "zz.po: no longer used: 'Options'\nzz.po: not translated: 'Flags'"


@pytest.fixture
def made_up(script, tmp_path, monkeypatch):
    (tmp_path / "geoproj/talk.py").write_text(
        'Message("Options"), Message("Note: {note}"), Message("Choose from: {choices}.")'
    )
    phrases = tmp_path / "geoproj/present/phrases"
    phrases.mkdir(parents=True)
    (phrases / "words.toml").write_text('[dimensions]\nyear = "Year"')
    translate(script, "zz", {"Options": "Zopts", "Choose from: {choices}.": "Zpick {choices}."})
    catalogue = script.read("zz")
    catalogue.get("Year", "dimensions.year").string = "Zyear"
    script.write(catalogue)
    monkeypatch.setattr(catalogues, "FOLDER", script.CATALOGUES)
    catalogues.languages.cache_clear()
    yield "zz"
    catalogues.languages.cache_clear()


def test_a_further_language_is_one_file(made_up, command, result, tmp_path):
    assert "\nZopts:\n" in command("run", "--help", "--lang", made_up).out
    assert geoproj.Study.of({"lang": made_up}).lang == made_up
    assert Words(made_up).number(1234.5, 1) == "1,234.5"
    result.export(tmp_path / "bank.px", lang=made_up)
    assert 'TIMEVAL("Zyear")' in (tmp_path / "bank.px").read_text(encoding="utf-8")
    with pytest.raises(geoproj.StudyError, match="Zpick long, publication"):
        result.export(tmp_path / "book.xlsx", layout="?", lang=made_up)
