"""The demo's study, and the examples that `geoproj init` writes."""

from importlib.resources import files
from pathlib import Path

import pandas as pd

from geoproj.api.inputs.workbook import SHEETS
from geoproj.errors import OutputError, StudyError, listing, suggestion
from geoproj.examples.simulator import simulate
from geoproj.files import whole_file
from geoproj.messages import Message, translated
from geoproj.present.exports.workbook import write_workbook
from geoproj.result.storage.tables import as_arrow
from geoproj.study import Study

EXAMPLES = ("cantabria", "edition", "madrid-2002", "districts")
STUDY = "study.toml"


def demo_study(lang: str = "en") -> Study:
    title = translated(Message("Cantabria, simulated population"), lang)
    return Study.of({"population": simulate().population, "title": title, "lang": lang})


def write_example(name: str, folder: Path) -> Path:
    """Returns the study's path. No file that exists is replaced."""
    if name not in EXAMPLES:
        raise StudyError(
            Message(
                "There is no example '{name}'. {suggestion}",
                name=name,
                suggestion=suggestion(name, EXAMPLES),
            )
        )
    with whole_file(folder / STUDY) as study:
        for shipped in files(__package__).joinpath(name).iterdir():
            study.with_name(shipped.name).write_bytes(shipped.read_bytes())
        if name in ("cantabria", "edition"):
            simulate().population.to_csv(
                study.with_name("simulated_population.csv"), index=False, lineterminator="\n"
            )
        elif name == "districts":
            sheets = {
                sheet: [as_arrow(_header_only(header))] for sheet, (_, header) in SHEETS.items()
            }
            write_workbook(study.with_name("inputs.xlsx"), sheets)
        if taken := [path.name for path in study.parent.iterdir() if (folder / path.name).exists()]:
            raise OutputError(
                Message(
                    "{folder} already holds {taken}. Choose another folder, or move them.",
                    folder=folder,
                    taken=listing(sorted(taken)),
                )
            )
    return folder / STUDY


def _header_only(header: tuple[str, ...]) -> pd.DataFrame:
    texts = ("code", "name", "sex", "origin", "destination")
    return pd.DataFrame(
        {name: pd.Series(dtype="string" if name in texts else float) for name in header}
    )
