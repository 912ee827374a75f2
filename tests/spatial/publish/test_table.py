"""The side-by-side table, on Columbus."""

import geopandas as gpd
import libpysal
import openpyxl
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
    sheet = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[1][1:]] == [(t, "s") for t in titles]
    assert sheet["B2"].value == pytest.approx(68.619, abs=1e-3)


def test_bad_input_is_refused(models, tmp_path):
    with pytest.raises(GeoprojError, match="at least one"):
        spatial.table([])
    with pytest.raises(GeoprojError, match="is a str"):
        spatial.table(["sar"])
    with pytest.raises(GeoprojError, match="xlsx"):
        spatial.table(models, tests=False).save(tmp_path / "table.doc")
