"""Titles and headers above the figures."""

from table_samples import SPANISH, assert_clean


def test_a_workbook_with_a_title_and_nested_headers(tmp_path):
    wide = SPANISH.pivot(
        index=["CÓDIGO", "Nombre", "Edad"], columns=["Año", "Sexo"], values="Población"
    )
    wide.to_excel(tmp_path / "book.xlsx", startrow=3)
    assert_clean(tmp_path / "book.xlsx")
