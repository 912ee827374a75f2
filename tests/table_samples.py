"""One made-up table of counts, and the many ways in which people save it."""

import gzip
import io
import zipfile

import pandas as pd
from checks import grid

import geoproj

CLEAN = grid(
    code=["01001", "01002"], year=[2021, 2022], sex=["female", "male"], age=range(0, 90, 5)
)
CLEAN.insert(1, "name", CLEAN["code"].map({"01001": "Alegría", "01002": "Peñas, Las"}))
CLEAN["population"] = [900.0 + 37 * row for row in range(len(CLEAN))]
WHOLE = CLEAN.astype({"population": int})
SPANISH = WHOLE.replace({"sex": {"female": "Mujeres", "male": "Hombres"}}).set_axis(
    ["CÓDIGO", "Nombre", "Año", "Sexo", "Edad", "Población"], axis=1
)
AGES = {age: f"De {age} a {age + 4} años" for age in range(0, 85, 5)} | {85: "85 y más años"}


def assert_clean(source, **options):
    pd.testing.assert_frame_equal(
        geoproj.read_population(source, **options), CLEAN, check_dtype=False
    )


def ine_export():
    """INE's municipal table, with every total that it carries."""
    rows = WHOLE.assign(
        town=CLEAN["code"] + " " + CLEAN["name"],
        province="01 Araba/Álava",
        sex=SPANISH["Sexo"],
        age=CLEAN["age"].map(AGES),
    )
    keys = ["sex", "province", "town", "age", "year"]
    rows = rows[[*keys, "population"]]
    for key, label in [("sex", "Total"), ("age", "Todas las edades"), ("town", "")]:
        rows = pd.concat([rows.assign(**{key: label}).groupby(keys, as_index=False).sum(), rows])
    rows = pd.concat([rows[rows["town"] == ""].assign(province="Total Nacional"), rows])
    rows = rows.assign(
        year="1 de enero de " + rows["year"].astype(str),
        population=rows["population"].map("{:,}".format).str.replace(",", "."),
    )
    return rows.set_axis(
        ["Sexo", "Provincias", "Municipios", "Edad (grupos quinquenales)", "Periodo", "Total"],
        axis=1,
    ).to_csv(sep=";", index=False)


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.csv", text)
    return buffer.getvalue()


SAVED = {
    "plain.csv": WHOLE.to_csv(index=False).encode(),
    "with-index.csv": WHOLE.to_csv().encode(),
    "shuffled.csv": WHOLE.sample(frac=1, random_state=0).to_csv(index=False).encode(),
    "windows.csv": SPANISH.to_csv(index=False, sep=";", lineterminator="\r\n").encode("cp1252"),
    "latin9.csv": SPANISH.to_csv(index=False, sep=";").encode("iso-8859-15"),
    "unicode.txt": SPANISH.to_csv(index=False, sep="\t").encode("utf-16"),
    "mark.csv": WHOLE.to_csv(index=False).encode("utf-8-sig"),
    "commas.csv": CLEAN.to_csv(index=False, sep=";", decimal=",").encode(),
    "titled.csv": (
        "Padrón\n\n"
        + SPANISH.to_csv(index=False, sep=";").replace(";", " ; ")
        + "\n\nFuente: INE\n"
    ).encode(),
    "ages-across.csv": WHOLE.pivot(
        index=["code", "name", "year", "sex"], columns="age", values="population"
    )
    .rename(columns=AGES)
    .to_csv()
    .encode(),
    "years-across.csv": WHOLE.pivot(
        index=["code", "name", "sex", "age"], columns="year", values="population"
    )
    .to_csv()
    .encode(),
    "summed.csv": (WHOLE.to_csv(index=False) + "Total,,,,6120,510552\n").encode(),
    "exponents.csv": WHOLE.assign(age=WHOLE["age"].map("{:.1E}".format))
    .to_csv(index=False)
    .encode(),
    "grouped-codes.csv": WHOLE.replace({"code": {"01001": "01.001", "01002": "01 002"}})
    .to_csv(index=False)
    .encode(),
    "no-break-spaces.csv": ine_export().replace("85 y más", "85\xa0y\xa0más", 1).encode(),
    "ine.csv": ine_export().encode(),
    "ine.csv.gz": gzip.compress(ine_export().encode()),
    "ine.zip": zipped(ine_export()),
    "table.parquet": CLEAN.to_parquet(),
}


PX = """CHARSET="ANSI";LANGUAGE="es";LANGUAGES="es","en";
TITLE="Uno; dos
y tres";STUB="lugar";STUB[en]="place";HEADING="sexo";HEADING[en]="sex";
VALUES("lugar")="A; b","Muy "
"largo";VALUES[en]("place")="A","Long";
VALUES("sexo")="Hombres","Mujeres";VALUES[en]("sex")="Men","Women";
CODES("lugar")="1","2";
"""
