"""Write an area's sheet in the format that the file's ending names."""

import io
from pathlib import Path

from markupsafe import Markup
from matplotlib import rc_context

from geoproj.errors import OutputError, listing
from geoproj.files import whole_file
from geoproj.messages import Message
from geoproj.present.embedding import page_template, template_text
from geoproj.present.findings import Findings
from geoproj.present.sheet.area import Area, find_code
from geoproj.present.sheet.content import sheet_of
from geoproj.present.sheet.model import LETTER, WIDTH, AreaSheet
from geoproj.present.sheet.paper import THEME, Paper

FORMATS = (".html", ".pdf", ".png")
# With TrueType fonts, a PDF's text can be searched and copied.
TRUE_TYPE = 42


def write_sheet(findings: Findings, wanted: str, path: Path) -> None:
    """Write the sheet of the area with this code or name."""
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise OutputError(
            Message("{path}: an area's sheet must end in .html, .pdf or .png.", path=path)
        )
    sheet = sheet_of(Area(findings, find_code(findings.areas["name"], wanted)))
    paper = Paper.fitted(sheet)
    if suffix == ".html":
        content = _page(sheet, paper.scale).encode()
    elif letters := paper.missing_letters():
        raise OutputError(
            Message(
                "{path}: the font of a PDF or a picture has no {letters}. Write the sheet as "
                ".html, and print that from a browser.",
                path=path,
                letters=listing(map(repr, letters)),
            )
        )
    else:
        with rc_context({"pdf.fonttype": TRUE_TYPE, "savefig.bbox": "standard"}):
            metadata = {"Title": f"{sheet.name}. {sheet.subtitle}"}
            paper.figure().savefig(
                image := io.BytesIO(), format=suffix[1:], facecolor="white", metadata=metadata
            )
        content = image.getvalue()
    with whole_file(path) as file:
        file.write_bytes(content)


def _page(sheet: AreaSheet, scale: float) -> str:
    """The page prints at the scale that fits the PDF, whose font is wider than a browser's."""
    style = template_text(THEME) + template_text("sheet/sheet.css")
    return page_template("sheet/sheet.html").render(
        sheet=sheet, style=Markup(style), scale=round(scale, 3), width=WIDTH, letter=LETTER
    )
