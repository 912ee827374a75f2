"""Write a result's files: the whole folder, the report alone, or one export."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from threading import Event

import pyarrow as pa

from geoproj.errors import StudyError, suggestion
from geoproj.files import whole_file
from geoproj.messages import Message
from geoproj.present.derived import mapped_columns
from geoproj.present.findings import Findings
from geoproj.result.storage.folder import ABOVE, MANIFEST, files_in
from geoproj.result.storage.stored import (
    DIAGNOSTICS,
    FORMATS,
    GEOPACKAGE,
    PUBLICATION,
    REPORT,
    WEB_MAP,
    file_names,
)
from geoproj.result.storage.strict_json import as_json
from geoproj.result.storage.tables import write_table

# The tables that only the paths read start like this. They may be large, and must be exact.
PATH_TABLES = "path_"
COMPARED = [
    "code",
    "name",
    "year",
    "population",
    "lower",
    "upper",
    "growth",
    "age_0_14",
    "age_15_64",
    "age_65_plus",
]


def write_results(findings: Findings, folder: Path, *, tables_only: bool = False) -> None:
    """Write every file into an empty folder. The manifest, which lists them, comes last."""
    suffix = findings.options["format"]
    if suffix not in FORMATS:
        raise StudyError(
            Message(
                "There is no format '{suffix}'. {suggestion}",
                suffix=suffix,
                suggestion=suggestion(suffix, FORMATS),
            )
        )
    scenarios = file_names(findings.scenarios)
    with _writing_population(findings, folder / f"population.{suffix}"):
        _write_the_rest(findings, folder, scenarios)
        if not tables_only:
            _write_views(findings, folder)
    with (folder / f"components.{suffix}").open("rb") as file:
        # Tells two runs apart even if their options and inputs have the same names.
        fingerprint = hashlib.file_digest(file, "sha256").hexdigest()
    manifest = findings.run | {
        "scenarios": scenarios,
        "fingerprint": fingerprint,
        "files": files_in(folder),
    }
    (folder / MANIFEST).write_text(as_json(manifest), encoding="utf-8", newline="\n")


@contextmanager
def _writing_population(findings: Findings, path: Path) -> Iterator[None]:
    """Write the largest table on another core. It is given up if the rest fails."""
    pieces = findings.pieces("population", None)
    if path.suffix == ".xlsx":
        # Python itself writes a workbook, so a thread would gain nothing.
        write_table(path, pieces)
        yield
        return
    given_up = Event()
    with ThreadPoolExecutor(1) as thread:
        wanted = takewhile(lambda _: not given_up.is_set(), pieces)
        written = thread.submit(write_table, path, wanted, bom=findings.options.get("bom", False))
        try:
            yield
            written.result()
        finally:
            given_up.set()


def _write_the_rest(findings: Findings, folder: Path, scenarios: dict[str, str]) -> None:
    """The other tables, the scenarios, the level above and the diagnostics."""
    suffix, bom = findings.options["format"], findings.options.get("bom", False)
    for name in sorted(set(findings.names) - {"scenarios", "population"}):
        ending = "parquet" if name.startswith(PATH_TABLES) else suffix
        write_table(folder / f"{name}.{ending}", findings.pieces(name, None), bom=bom)
    for name, scenario in findings.scenarios.items():
        own = folder / "scenarios" / scenarios[name]
        own.mkdir(parents=True)
        write_results(scenario.with_options(format=suffix, bom=bom), own, tables_only=True)
    if scenarios:
        write_table(folder / f"scenarios.{suffix}", _side_by_side(findings), bom=bom)
    if findings.above is not None:
        (folder / ABOVE).mkdir()
        write_results(findings.above.with_options(format=suffix, bom=bom), folder / ABOVE)
    (folder / DIAGNOSTICS).write_text(as_json(findings.diagnostics), encoding="utf-8", newline="\n")


def _side_by_side(findings: Findings) -> Iterator[pa.Table]:
    for name, scenario in {"baseline": findings, **findings.scenarios}.items():
        for piece in scenario.pieces("indicators", None):
            compared = piece.select([*COMPARED, *findings.derived_columns])
            yield compared.add_column(0, "scenario", pa.repeat(name, len(piece)))


def _write_views(findings: Findings, folder: Path) -> None:
    from geoproj.present.exports.geopackage import write_geopackage
    from geoproj.present.exports.writers import writer_for
    from geoproj.present.maps.results import OVERVIEW, OVERVIEW_OF_TOTALS, web_map_of

    if findings.shapes is not None:
        write_geopackage(findings, folder / GEOPACKAGE)
        overview = OVERVIEW if findings.has_ages else OVERVIEW_OF_TOTALS
        derived = mapped_columns(findings.derived)
        web_map_of(findings, [*overview, *derived], None).save(folder / WEB_MAP)
    if findings.options["report"]:
        write_report(findings, folder / REPORT, None)
    if findings.options.get("layout") == "publication":
        writer_for(Path(PUBLICATION), "publication")(findings, folder / PUBLICATION)


def write_report(findings: Findings, path: Path, lang: str | None) -> None:
    from geoproj.present.report.pages import report_pages

    pages = {
        parent: f"{path.stem}-{name}.html" for parent, name in file_names(findings.parents).items()
    }
    for name, page in report_pages(findings.in_language(lang), path.name, pages):
        (path.parent / name).write_text(page, encoding="utf-8", newline="\n")


def export(findings: Findings, path: Path, layout: str, area: str | None = None) -> None:
    if area is not None:
        _export_sheet(findings, path, layout, area)
        return
    from geoproj.present.exports.writers import writer_for

    write = writer_for(path, layout)
    with whole_file(path) as file:
        write(findings, file)


def _export_sheet(findings: Findings, path: Path, layout: str, area: str) -> None:
    from geoproj.present.sheet.writing import write_sheet

    if layout != "long":
        raise StudyError(Message("An area's sheet has no layouts. Leave out --layout or --area."))
    write_sheet(findings, str(area), path)
