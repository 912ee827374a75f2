"""A refusal is put together from many pieces. Each must reach the reader in Spanish."""

import pytest

import geoproj
from geoproj.messages import translated


def refusal(read, path, text):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(geoproj.GeoprojError) as raised:
        read(path)
    return translated(raised.value, "es").replace(str(path), path.name)


def test_a_repeated_row_names_its_file_once_and_its_cell_in_spanish(tmp_path):
    rows = ["A,2020,male,0+,5", "A,2020,female,0+,6", "A,2020,male,0+,7"]
    text = "\n".join(["code,year,sex,age,population", *rows])
    said = refusal(geoproj.read_population, tmp_path / "t.csv", text)
    assert said.startswith(
        "t.csv, línea 2 y línea 4: filas duplicadas para año 2020, sexo hombres, edad 0, código A"
    )


def test_the_columns_stand_between_a_finding_and_its_cures(tmp_path):
    text = "code,year,Xq,population\nA,2020,p,50\nA,2020,q,51\nB,2020,p,60\nB,2020,q,62\n"
    lines = refusal(geoproj.read_population, tmp_path / "t.csv", text).splitlines()
    assert "'Xq' no se ha reconocido, y puede ser el sexo" in lines[0]
    assert lines[1:4] == [
        "  Las columnas se han leído así:",
        "    'code': el código del área ('A', 'B')",
        "    'year': el año ('2020')",
    ]
    assert lines[6].startswith("  Si 'Xq' es el sexo y 'p' significa hombres: --column sex=Xq")


def test_a_mistake_in_a_study_is_placed_in_spanish(tmp_path):
    said = refusal(geoproj.Study.from_file, tmp_path / "s.toml", "version = 1\nto = pronto\n")
    assert "valor no válido (en la línea 2, columna 6)" in said
