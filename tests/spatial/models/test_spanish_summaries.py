"""The summaries and notes of models, in Spanish."""

import geopandas
import libpysal
import pytest

from geoproj import spatial
from geoproj.errors import ModelError
from geoproj.messages import Message, translated


@pytest.fixture(scope="module")
def areas():
    return geopandas.read_file(libpysal.examples.get_path("columbus.shp"))


@pytest.fixture(scope="module")
def compared(areas):
    return spatial.compare("CRIME ~ INC + HOVAL", areas, spatial.build_weights(areas))


def test_a_summary_is_in_spanish_with_one_decimal_mark(compared):
    text = translated(compared.models["sar"].summary(), "es")
    assert text.startswith("Retardo espacial (SAR), máxima verosimilitud: CRIME ~ INC + HOVAL\n49 ")
    assert "\nEstimaciones\n" in text
    assert "\nImpactos\n" in text
    assert "." not in text


def test_the_tables_of_a_comparison_are_aligned_under_spanish_headings(compared):
    models, tests, verdict = translated(compared.summary(), "es").split("\n\n")
    assert tests.split()[:3] == ["estadístico", "gl", "p"]
    assert "True" not in models
    assert len({len(row) for row in models.splitlines()}) == 1
    assert "es más fuerte para el retardo" in verdict


def test_in_english_a_table_is_laid_out_as_by_pandas(compared):
    model = compared.models["sdm"]
    for table, text in [
        (compared.to_frame(), compared.summary()),
        (compared.tests, compared.summary()),
        (model.to_frame(), model.summary()),
        (model.impacts(), model.summary()),
    ]:
        assert table.rename_axis(None).to_string(float_format="{:.5g}".format, na_rep="") in text


def test_a_formula_that_cannot_be_read_is_refused_in_spanish(areas):
    with pytest.raises(ModelError) as refusal:
        spatial.fit("CRIME ~ INC HOVAL", areas, spatial.build_weights(areas))
    assert "falta un operador entre `INC` y `HOVAL`" in translated(refusal.value, "es")


def test_a_model_stays_translatable_as_a_part_of_a_message(compared):
    model = compared.models["ols"]
    assert translated(Message("{model}", model=model), "es").startswith("Mínimos cuadrados")


def test_the_note_of_an_added_link_is_in_spanish(areas):
    weights = spatial.build_weights(areas, links=[("0", "48")])
    assert "1 enlace más: 0 con 48." in translated(weights.notes[-1].message, "es")
