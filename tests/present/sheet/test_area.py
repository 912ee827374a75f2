"""Finding an area by its code or its name."""

import pandas as pd
import pytest

from geoproj import StudyError
from geoproj.present.sheet.area import find_code

NAMES = pd.Series(
    {
        "39008": "Astillero, El",
        "39020": "Castro-Urdiales",
        "03014": "Alicante/Alacant",
        "5501": "Tromsø",
        "1515": "Herøy",
        "1818": "Herøy",
        "7": "5501",
    }
)


@pytest.mark.parametrize(
    ("wanted", "code"),
    [
        ("5501", "5501"),
        ("El Astillero", "39008"),
        ("castro urdiales", "39020"),
        ("Alacant", "03014"),
        ("Tromso", "5501"),
    ],
)
def test_a_code_or_a_name_finds_its_area(wanted, code):
    assert find_code(NAMES, wanted) == code


@pytest.mark.parametrize(
    ("wanted", "advice"),
    [
        ("3014", "Did you mean 03014 (Alicante/Alacant)?"),
        ("39021", "Did you mean 39020 (Castro-Urdiales)?"),
        ("Castro", "Did you mean 39020 (Castro-Urdiales)?"),
        ("Heroy", "1515 (Herøy), 1818 (Herøy). Give the code of one."),
        ("", "Give a code or a name, such as 39008"),
    ],
)
def test_a_doubtful_area_is_never_guessed(wanted, advice):
    with pytest.raises(StudyError) as error:
        find_code(NAMES, wanted)
    assert advice in str(error.value)
