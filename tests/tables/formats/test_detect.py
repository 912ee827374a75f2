"""A file is known by its content, however it was saved."""

import gzip
import io
import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shared import shared
from table_samples import PX, SAVED, WHOLE, assert_clean

import geoproj
from geoproj import GeoprojError, InputError


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it(tmp_path, name):
    (tmp_path / name).write_bytes(SAVED[name])
    assert_clean(tmp_path / name)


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
