import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoproj.errors import InputError, Problems, counted, errors_translated, listing
from geoproj.messages import Message, in_language, joined, to_record, translated
from geoproj.messages.foreign import recognised
from geoproj.notes import Notes, message_of


def nested(word):
    error = InputError(Message("Did you mean '{nearest}'?", nearest=word))
    return Message("Error: {error}", error=error) + " " + counted(1200, "area", "areas")


@given(st.text("{}%\\'\"\n aÁ0"))
def test_a_message_survives_pickle_and_json_with_the_users_text_as_typed(word):
    message = nested(word)
    stored = Message.of(json.loads(json.dumps(to_record(message))))
    for copy in (message, pickle.loads(pickle.dumps(message)), stored):
        assert copy == f"Error: Did you mean '{word}'? 1,200 areas"
        assert translated(copy, "es") == f"Error: ¿Quería decir '{word}'? 1.200 áreas"


def test_a_users_text_is_not_translated_even_if_the_catalogue_has_it():
    assert translated(Message("Options"), "es") == "Opciones"
    assert translated(joined(", ", ["Options", "{name}"]), "es") == "Options, {name}"


def test_numbers_for_reading_take_the_languages_marks_and_others_stay():
    message = Message(
        "{a:,.1f} {b:,} {c:.1%} {year} {flag:g} {none:.1f}",
        a=np.float32(1234.5), b=np.int64(10**6), c=0.125, year=2024, flag=0.05, none=np.nan,
    )  # fmt: skip
    assert message == "1,234.5 1,000,000 12.5% 2024 0.05 nan"
    stored = Message.of(json.loads(json.dumps(to_record(message), allow_nan=False)))
    assert translated(stored, "es") == "1.234,5 1.000.000 12,5% 2024 0.05 nan"


@pytest.mark.parametrize(("count", "spanish"), [(0, "0 áreas"), (1, "1 área"), (2, "2 áreas")])
def test_plurals(count, spanish):
    assert translated(counted(count, "area", "areas"), "es") == spanish


def test_edits_apply_to_the_translation():
    assert translated(Message("required").capitalize(), "es") == "Obligatorio"
    assert translated(Message("Missing command.").rstrip("."), "es") == "Falta el comando"
    assert translated(listing("abc", 2), "es") == "a, b y 1 más"


def test_a_translated_message_can_be_translated_again():
    spanish = pickle.loads(pickle.dumps(in_language(Message("Options"), "es")))
    assert (spanish, translated(spanish, "en")) == ("Opciones", "Options")


def test_a_note_stored_without_its_wording_stays_as_it_was():
    notes = Notes()
    notes.add("kind", Message("Options"))
    (record,) = notes.to_records()
    assert message_of(record, "es") == "Opciones"
    assert message_of({"kind": "kind", "message": "Options"}, "es") == "Options"


def test_a_librarys_sentence_is_translated_only_if_it_is_known():
    known = recognised("Invalid value for '--seed': Input should be greater than 0")
    assert translated(known, "es") == "El valor de '--seed' no es válido. Debe ser mayor que 0"
    assert translated(recognised("The {moon} is full"), "es") == "The {moon} is full"


def test_errors_keep_their_language_across_processes():
    @errors_translated
    def fail(lang):
        raise Problems([InputError(Message("Options")), InputError(Message("Commands"))])

    with pytest.raises(Problems) as caught:
        fail(lang="es")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert str(copy).endswith("\n  - Opciones\n  - Comandos")
    assert [str(error) for error in copy.errors] == ["Opciones", "Comandos"]
