"""CSV and its kin."""

import pandas as pd
import pytest
from table_samples import WHOLE

import geoproj
from geoproj import InputError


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


@pytest.mark.parametrize(
    ("fault", "message"), [(",1,2,3", "expected 2 cells"), (',"1', "a quote is never closed")]
)
def test_a_broken_line_is_named(tmp_path, fault, message):
    lines = ["code,x", *(f"a{at}{fault if at == 500 else ',1'}" for at in range(2, 900))]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"line 500: {message}"):
        geoproj.read_table(tmp_path / "t.csv")
