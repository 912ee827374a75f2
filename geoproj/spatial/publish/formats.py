"""Lay out blocks of rows as text, HTML, LaTeX or a workbook. The first block is the header."""

import io
from datetime import datetime
from html import escape

from geoproj.spatial.publish.cells import STAR_LEVELS, STARS_NOTE, Cell, Number, Row

LATEX_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as arguments of the line break before it.
        "[": "{[}",
        "*": "{*}",
        "\n": " ",
    }
)


def _padded(cell: Cell) -> str:
    """Leave room for the stars, so that the last digits of a column line up."""
    text = str(cell)
    marks = len(cell.stars) + cell.is_error if isinstance(cell, Number) else 0
    return text + " " * (len(STAR_LEVELS) - marks)


def as_text(blocks: list[list[Row]]) -> str:
    texts = [[[str(row[0]), *map(_padded, row[1:])] for row in block] for block in blocks]
    columns = zip(*(row for block in texts for row in block), strict=True)
    first, *widths = (max(map(len, column)) for column in columns)
    rule = "-" * (first + sum(width + 2 for width in widths))
    lines = [rule]
    for block in texts:
        for label, *cells in block:
            figures = [cell.rjust(width) for cell, width in zip(cells, widths, strict=True)]
            lines.append("  ".join([label.ljust(first), *figures]).rstrip())
        lines.append(rule)
    return "\n".join([*lines, STARS_NOTE])


def as_html(blocks: list[list[Row]]) -> str:
    lines = ['<table style="border-collapse: collapse">']
    for at, block in enumerate(blocks):
        group, tag = ("tbody", "td") if at else ("thead", "th")
        lines.append(f'<{group} style="border-top: 1px solid; border-bottom: 1px solid">')
        for label, *cells in block:
            heading = f'<th style="text-align: left">{escape(str(label))}</th>'
            figures = "".join(
                f'<{tag} style="text-align: center; padding: 0 1em">{escape(str(cell))}</{tag}>'
                for cell in cells
            )
            lines.append(f"<tr>{heading}{figures}</tr>")
        lines.append(f"</{group}>")
    note = f'<td colspan="{len(blocks[0][0])}">{escape(STARS_NOTE)}</td>'
    return "\n".join([*lines, f"<tfoot><tr>{note}</tr></tfoot>", "</table>"])


def _latex_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.translate(LATEX_ESCAPES)
    stars = f"^{{{cell.stars}}}" if cell.stars else ""
    return f"${str(cell).rstrip('*')}{stars}$"


def as_latex(blocks: list[list[Row]]) -> str:
    width = len(blocks[0][0])
    lines = [rf"\begin{{tabular}}{{l{'c' * (width - 1)}}}", r"\hline"]
    for block in blocks:
        lines += [" & ".join(map(_latex_cell, row)) + r" \\" for row in block]
        lines.append(r"\hline")
    note = rf"\multicolumn{{{width}}}{{l}}{{\footnotesize {_latex_cell(STARS_NOTE)}}} \\"
    return "\n".join([*lines, note, r"\end{tabular}"])


def _number_format(number: Number) -> str:
    """The marks go in the cell's format, so that the cell stays a number with every digit."""
    digits = f"{0:.{number.decimals}f}"
    if number.is_error:
        return f'"("{digits}")"'
    return f'{digits}"{number.stars}"' if number.stars else digits


def as_workbook(blocks: list[list[Row]]) -> bytes:
    import xlsxwriter

    rows = [(row, row is block[-1]) for block in blocks for row in block]
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        # A fixed date keeps the file the same from one run to the next.
        book.set_properties({"created": datetime(2000, 1, 1)})
        sheet = book.add_worksheet("models")
        sheet.set_column(0, len(blocks[0][0]) - 1, width=22)
        for down, (row, ends_block) in enumerate(rows):
            for across, cell in enumerate(row):
                align = "center" if across else "left"
                look = book.add_format({"bottom": int(ends_block), "align": align})
                if isinstance(cell, Number):
                    look.set_num_format(_number_format(cell))
                    sheet.write_number(down, across, cell.value, look)
                elif cell.startswith("<r>") and cell.endswith("</r>"):
                    # XlsxWriter takes such a string for rich text, and writes it unescaped.
                    sheet.write_rich_string(down, across, cell[:1], cell[1:2], cell[2:], look)
                else:
                    sheet.write_string(down, across, cell, look)
        sheet.write_string(len(rows), 0, STARS_NOTE)
    return file.getvalue()
