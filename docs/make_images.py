"""Draw the README's pictures, from INE's register in ../shared. Needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import geoproj

IMAGES = Path(__file__).resolve().parent / "images"
DATA = IMAGES.parents[2] / "shared" / "data"
CREDIT = "Instituto Nacional de Estadística"

spain = geoproj.project(
    DATA / "spain/population.csv.gz", parent_by="province", to=2028, credit=CREDIT, report=False
)
spain.plot("growth", title="Spain's municipalities: projected change, 2018 to 2028").savefig(
    IMAGES / "map.png", dpi=100
)

rates = {name: DATA / f"cantabria/{name}_rates.csv" for name in ("fertility", "mortality")}
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    report = Path(folder, "report.html")
    geoproj.project(DATA / "cantabria/population.csv", to=2039, credit=CREDIT, **rates).report(
        report
    )
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.goto(report.as_uri())
    page.fill("#search", "Piélagos")
    page.press("#search", "Enter")
    page.locator("#search").blur()
    page.add_style_tag(content="#explorer { margin: 0 -24px; padding: 1px 24px; border: none; }")
    page.locator("#explorer").screenshot(path=IMAGES / "report.png")
