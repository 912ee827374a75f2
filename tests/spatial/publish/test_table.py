"""The side-by-side table, on Columbus."""

from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

import geopandas as gpd
import libpysal
import pytest

from geoproj import GeoprojError, spatial


@pytest.fixture(scope="module")
def models():
    areas = gpd.read_file(libpysal.examples.get_path("columbus.shp"))
    weights = spatial.build_weights(areas)
    formula = "CRIME ~ INC + HOVAL"
    fitted = [spatial.fit(formula, areas, weights, name) for name in ("ols", "sar")]
    return [*fitted, spatial.fay_herriot(formula, areas, weights, exposure="AREA")]


def test_the_figures_are_the_published_ones(models):
    found = spatial.table(models).to_frame()
    # Anselin (1988), table 12.3.
    assert found["(1)"].iloc[:4].tolist() == ["68.619***", "(4.735)", "-1.597***", "(0.334)"]
    assert found.loc["HOVAL", "(1)"] == "-0.274**"
    assert found.loc["rho"].tolist()[:2] == ["", "0.423***"]
    assert found.loc["Observations"].tolist() == ["49"] * 3
    assert found.loc["Robust LM lag"].astype(bool).tolist() == [True, False, False]


def test_names_stay_text(models, tmp_path):
    titles = ["=1+1", "<r>a_b & 5%</r>"]
    table = spatial.table(dict(zip(titles, models, strict=False)), tests=False)
    assert titles[1] in table.to_text()
    assert "&lt;r&gt;a_b &amp; 5%" in table.to_html()
    assert r"\textless{}r\textgreater{}a\_b \& 5\%" in table.to_latex()
    table.save(tmp_path / "table.xlsx")
    with ZipFile(tmp_path / "table.xlsx") as book:
        strings = fromstring(book.read("xl/sharedStrings.xml"))
        sheet = fromstring(book.read("xl/worksheets/sheet1.xml"))
    assert set(titles) <= {"".join(string.itertext()) for string in strings}
    assert sheet.find(".//{*}f") is None
    assert float(sheet.findtext(".//{*}c[@r='B2']/{*}v")) == pytest.approx(68.619, abs=1e-3)


def test_bad_input_is_refused(models, tmp_path):
    with pytest.raises(GeoprojError, match="at least one"):
        spatial.table([])
    with pytest.raises(GeoprojError, match="is a str"):
        spatial.table(["sar"])
    with pytest.raises(GeoprojError, match="xlsx"):
        spatial.table(models, tests=False).save(tmp_path / "table.doc")
