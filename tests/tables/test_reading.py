import gzip
import io
import json
import zipfile

import pandas as pd
import pytest
from checks import grid
from hypothesis import given
from hypothesis import strategies as st
from shared import shared

import geoproj
from geoproj import GeoprojError, InputError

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


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it(tmp_path, name):
    (tmp_path / name).write_bytes(SAVED[name])
    assert_clean(tmp_path / name)


@pytest.mark.parametrize("title", ["", "A title\n"])
def test_a_large_file_reads_as_a_small_one_and_errors_keep_their_line(tmp_path, title):
    large = pd.concat(WHOLE.assign(code=WHOLE["code"] + f"-{copy:03d}x") for copy in range(300))
    text = title + large.to_csv(index=False).replace("\n", "\n\n", 1)
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    assert (
        geoproj.read_population(tmp_path / "t.csv")["population"].sum() == large["population"].sum()
    )
    (tmp_path / "t.csv").write_text(text.replace(",937\n", ",-1\n", 1), encoding="utf-8")
    with pytest.raises(InputError, match=f"line {4 + bool(title)}:"):
        geoproj.read_population(tmp_path / "t.csv")


def test_a_workbook_with_a_title_and_nested_headers(tmp_path):
    wide = SPANISH.pivot(
        index=["CÓDIGO", "Nombre", "Edad"], columns=["Año", "Sexo"], values="Población"
    )
    wide.to_excel(tmp_path / "book.xlsx", startrow=3)
    assert_clean(tmp_path / "book.xlsx")


def test_several_files_take_their_year_from_their_names(tmp_path):
    for year, rows in WHOLE.groupby("year"):
        rows.drop(columns="year").to_csv(tmp_path / f"padron_{year}.csv", index=False)
    assert_clean(sorted(tmp_path.iterdir()))


@pytest.mark.parametrize("with_total", [True, False])
def test_an_extra_dimension_is_never_counted_twice(with_total):
    parts = [
        CLEAN.assign(nationality="Spanish", population=CLEAN["population"] - 100),
        CLEAN.assign(nationality="Foreign", population=100),
    ]
    assert_clean(pd.concat(parts + [CLEAN.assign(nationality="Total")] * with_total))


def test_columns_and_categories_can_be_named():
    odd = pd.concat([CLEAN.assign(scenario="a"), CLEAN.assign(scenario="b", population=1)]).rename(
        columns={"code": "k1"}
    )
    with pytest.raises(InputError, match="--select"):
        geoproj.read_population(odd, columns={"code": "k1"})
    assert_clean(odd, columns={"code": "k1"}, select={"scenario": "a"})


def test_eurostats_wider_regions_are_dropped(tmp_path):
    sizes = {
        "ES11": 5,
        "ES12": 7,
        "ES1": 12,
        "ES21": 9,
        "ES22": 2,
        "ES2": 11,
        "ES": 23,
        "EU27_2020": 400,
    }
    lines = [
        "unit,sex,geo\\TIME_PERIOD\t2020 \t2021 ",
        *(f"NR,T,{geo}\t{n} \t{2 * n} p" for geo, n in sizes.items()),
    ]
    (tmp_path / "demo.tsv").write_text("\n".join(lines))
    assert geoproj.read_population(tmp_path / "demo.tsv").groupby("year")[
        "population"
    ].sum().tolist() == [23, 46]


def test_a_total_that_disagrees_with_its_parts(tmp_path):
    (tmp_path / "t.csv").write_text(ine_export().replace(";900\n", ";1.900\n"), encoding="utf-8")
    with pytest.raises(InputError, match=r"t\.csv, line \d+: the total"):
        geoproj.read_population(tmp_path / "t.csv")


def test_accountants_negatives(tmp_path):
    (tmp_path / "t.csv").write_text("code,x\na,(4.18)\nb,3.4-\nc,2.5\n")
    assert geoproj.read_table(tmp_path / "t.csv")["x"].tolist() == [-4.18, -3.4, 2.5]


def test_an_ambiguous_mark_names_the_option(tmp_path):
    (tmp_path / "t.csv").write_text("code;income\na;1.234\nb;2.500\n")
    with pytest.raises(InputError, match="--decimal"):
        geoproj.read_table(tmp_path / "t.csv")
    assert geoproj.read_table(tmp_path / "t.csv", decimal=",")["income"].tolist() == [1234, 2500]


@pytest.mark.parametrize("mark", ["..", "-", ":", ""])
def test_a_missing_value_is_not_zero(tmp_path, mark):
    (tmp_path / "t.csv").write_text(
        WHOLE.to_csv(index=False).replace(",937\n", f",{mark}\n"), encoding="utf-8"
    )
    with pytest.raises(InputError, match="area 01001, year 2021, female, age 5"):
        geoproj.check(tmp_path / "t.csv", "none")


def test_reference_dates_are_never_mixed():
    july = CLEAN.assign(year=CLEAN["year"].astype(str) + "-07-01", population=1)
    found = geoproj.read_population(
        pd.concat([CLEAN.assign(year=CLEAN["year"].astype(str) + "-01-01"), july])
    )
    assert found["population"].sum() == CLEAN["population"].sum()
    assert "1 July" in found.attrs["notes"][0]


PX = """CHARSET="ANSI";LANGUAGE="es";LANGUAGES="es","en";
TITLE="Uno; dos
y tres";STUB="lugar";STUB[en]="place";HEADING="sexo";HEADING[en]="sex";
VALUES("lugar")="A; b","Muy "
"largo";VALUES[en]("place")="A","Long";
VALUES("sexo")="Hombres","Mujeres";VALUES[en]("sex")="Men","Women";
CODES("lugar")="1","2";
"""


@pytest.mark.parametrize(
    "data", ['DATA=\n1 ".."\n3 4.5;', 'KEYS("lugar")=CODES;\nDATA=\n"2",3 4.5\n"1",1 "..";']
)
def test_pc_axis(tmp_path, data):
    (tmp_path / "t.px").write_text(PX + data)
    found = (
        geoproj.read_raw(tmp_path / "t.px").dropna().set_index(["lugar", "sexo"])["value"].to_dict()
    )
    assert found == {
        ("A; b", "Hombres"): 1,
        ("Muy largo", "Hombres"): 3,
        ("Muy largo", "Mujeres"): 4.5,
    }


def huge_px():
    names = [f'"d{at}"' for at in range(8)]
    values = "".join(
        f"VALUES({name})=" + ",".join(f'"{n}"' for n in range(100)) + ";" for name in names
    )
    return f'CHARSET="ANSI";STUB={",".join(names[1:])};HEADING={names[0]};{values}DATA=1;'.encode()


@pytest.mark.parametrize(
    "content",
    [
        huge_px,
        lambda: b"[" * 100_000,
        lambda: gzip.compress(b"0" * 300_000_000, 6),
        lambda: b"a," * 30_000 + b"\n" + b"1," * 30_000,
    ],
    ids=["declared cells", "nesting", "unpacked size", "columns"],
)
def test_limits(tmp_path, content):
    (tmp_path / "t").write_bytes(content())
    with pytest.raises(InputError, match="limit"):
        geoproj.read_raw(tmp_path / "t")


@given(
    st.sampled_from(
        [SAVED["ine.csv"][:1500], SAVED["ages-across.csv"], (PX + "DATA=1 2 3 4;").encode()]
    ),
    st.integers(0, 1500),
    st.integers(0, 30),
    st.binary(max_size=12),
)
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path_factory, seed, at, cut, inserted):
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(seed[:at] + inserted + seed[at + cut :])
    try:
        assert "population" in geoproj.read_population(path)
    except GeoprojError as error:
        assert "damaged" in str(error)


@pytest.mark.filterwarnings("error")
def test_what_fuzzing_found(tmp_path):
    (tmp_path / "t.px").write_text(PX.replace('LANGUAGE="es"', "LANGUAGE=,") + "DATA=1 2 3 4;")
    assert geoproj.read_raw(tmp_path / "t.px")["value"].sum() == 10
    (tmp_path / "t.csv").write_text(
        WHOLE.to_csv(index=False).replace(",937\n", ",1e999\n"), encoding="utf-8"
    )
    with pytest.raises(InputError, match="line 3: the population is infinite"):
        geoproj.read_population(tmp_path / "t.csv")
    (tmp_path / "t.csv").write_text(",sex,,e,population\n6\n,2020,f")
    with pytest.raises(InputError, match="no rows are left"):
        geoproj.read_population(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("fault", "message"), [(",1,2,3", "expected 2 cells"), (',"1', "a quote is never closed")]
)
def test_a_broken_line_is_named(tmp_path, fault, message):
    lines = ["code,x", *(f"a{at}{fault if at == 500 else ',1'}" for at in range(2, 900))]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"line 500: {message}"):
        geoproj.read_table(tmp_path / "t.csv")


def test_every_cell_of_the_specimens(command):
    for specimen in json.loads(shared("specimens/expected.json").read_text(encoding="utf-8")):
        done = command("read", shared(f"specimens/{specimen['file']}"), "--raw")
        table = pd.read_csv(io.StringIO(done.out), dtype=str, keep_default_na=False)
        for check in specimen["checks"]:
            rows = table
            for name, label in check["where"].items():
                rows = rows[
                    (rows[[name]] if name in rows else rows.iloc[:, :-1]).eq(label).any(axis=1)
                ]
            # Where a file does not name its dimensions, two cells can have the same labels.
            assert len(rows) == 1 or not set(check["where"]) <= set(rows)
            assert pytest.approx(check["value"]) in pd.to_numeric(rows["value"]).tolist(), (
                specimen["file"],
                check,
            )


def test_malagas_px_equals_its_published_table():
    published = pd.read_csv(
        shared("data/malaga/population_as_published.csv.gz"), dtype={"code": str}
    )
    keys = ["code", "year", "sex", "age"]
    found = geoproj.read_population(shared("data/malaga/population.px"))
    assert (
        found.set_index(keys)["population"].to_dict()
        == published.dropna().set_index(keys)["population"].to_dict()
    )


def test_json_stat_with_numbers_as_text(tmp_path):
    index = {f"age {at}": str(at) for at in range(12)}
    dataset = {"id": ["x"], "size": ["12"], "dimension": {"x": {"category": {"index": index}}}}
    path = tmp_path / "x.json"
    path.write_text(json.dumps(dataset | {"value": [*map(str, range(11)), "N/A"]}))
    found = geoproj.read_raw(path)
    assert found["x"].tolist() == list(index)
    assert found["value"].fillna(-1).tolist() == [*range(11), -1]
    path.write_text(json.dumps(dataset | {"value": [*range(11), "many"]}))
    with pytest.raises(InputError, match=r"x\.json, value 12: expected a number, found 'many'"):
        geoproj.read_raw(path)


@pytest.mark.parametrize(
    "stamp", ["2024-07-01T00:00:00.000+02:00", "2024-06-30T22:00:00Z", 1719784800000]
)
def test_a_tempus_date_is_madrids_day_in_any_time_zone(tmp_path, stamp):
    series = {"Nombre": "Total", "Data": [{"Anyo": 2024, "Fecha": stamp, "Valor": 1}]}
    (path := tmp_path / "x.json").write_text(json.dumps([series]))
    assert geoproj.read_raw(path)["Fecha"].tolist() == ["2024-07-01"]
