"""Small made-up tables in awkward layouts, and ways to damage them that keep them tables.

`fuzz.py` and `tables/test_fuzz.py` share these.
"""

import contextlib
import json

from geoproj.errors import GeoprojError
from geoproj.notes import Notes
from geoproj.tables.formats.detect import tables_in
from geoproj.tables.formats.source import Content, unpack
from geoproj.tables.options import ReadOptions
from geoproj.tables.tidy import COVARIATES, FLOWS, POPULATION, tidy

GRIDS = {
    "packed": """\
code;name;year;M_0_14;M_15_64;M_65_plus;F_0_14;F_15_64;F_65_plus
0101;Aldona;2022;110;420;90;105;430;120
0102;Brín;2022;210;1820;190;205;1830;240
0101;Aldona;2023;111;421;91;106;431;121
0102;Brín;2023;211;1821;191;206;1831;241
""",
    "header_rows": """\
Population on 31 December, in thousands;;;;;;;
;;2022;;;2023;;
;;Total;Männer;Frauen;Total;Männer;Frauen
Gemeinde;Alter;Anzahl;Anzahl;Anzahl;Anzahl;Anzahl;Anzahl
Aldona;unter 15;21;11;10;23;12;11
;15 und mehr;85;42;43;87;43;44
Brin;unter 15;41;21;20;43;22;21
;15 und mehr;165;82;83;167;83;84
Source: made up;;;;;;;
""",
    "levels": """\
code;name;sex;year;0-64;65+
0;Land;male;2022;1000;100
01;North;male;2022;300;30
0101;Aldona;male;2022;100;10
0102;Brín;male;2022;200;20
02;South;male;2022;700;70
0201;Corvo;male;2022;300;30
0202;Dun;male;2022;400;40
0;Land;female;2022;1040;140
01;North;female;2022;320;50
0101;Aldona;female;2022;110;20
0102;Brín;female;2022;210;30
02;South;female;2022;720;90
0201;Corvo;female;2022;310;40
0202;Dun;female;2022;410;50
""",
    "open_ages": """\
geo;year;TOTAL;Y_LT65;Y_GE65;Y65-84;Y_GE85;Y_OPEN;UNK
XX1;2022;300;230;70;55;15;15;0
XX11;2022;100;80;20;15;5;5;0
XX12;2022;200;150;50;:;:;50;0
""",
}

PC_AXIS = """\
CHARSET="ANSI";
DECIMALS=0;
TITLE="Population by region, age, sex and year";
CONTENTS="Population";
UNITS="persons";
REFPERIOD="1 January";
STUB="region","age";
HEADING="sex","year";
VALUES("region")="Land","Aldona","Brin";
VALUES("age")="0-64","65+";
VALUES("sex")="men","women";
VALUES("year")="2022","2023";
TIMEVAL("year")=TLIST(A1),"2022","2023";
CODES("region")="00","0101","0102";
HIERARCHIES("region")="00","00":"0101","00":"0102";
ELIMINATION("region")="Land";
ELIMINATION("sex")=YES;
DATA=
300 302 320 322
30 32 50 52
100 101 110 111
10 11 20 21
200 201 210 211
20 21 30 31;
"""

JSON_STAT = {
    "version": "2.0",
    "class": "dataset",
    "label": "Population on 1 January",
    "id": ["place", "sex", "age", "time", "what"],
    "size": [3, 2, 2, 1, 1],
    "role": {"geo": ["place"], "time": ["time"], "metric": ["what"]},
    "dimension": {
        "place": {
            "category": {
                "index": ["L", "A", "B"],
                "label": {"L": "Land", "A": "Aldona", "B": "Brín"},
                "child": {"L": ["A", "B"]},
            }
        },
        "sex": {"category": {"index": ["M", "F"], "label": {"M": "Males", "F": "Females"}}},
        "age": {"category": {"index": {"Y_LT65": 0, "Y_GE65": 1}}},
        "time": {"category": {"index": ["2022"]}},
        "what": {"category": {"index": ["pop"], "unit": {"pop": {"label": "persons"}}}},
    },
    "value": [300, 30, 320, 50, 100, 10, 110, 20, 200, 20, 210, 30],
}

SEEDS = {**GRIDS, "pc_axis": PC_AXIS, "json_stat": json.dumps(JSON_STAT, indent=1)}

WORDS = [
    "", "", "0", "1", "-5", "1.5", "1,500", "1e400", "9" * 25, "..", "%", "(1)", "Total", "code",
    "name", "age", "sex", "year", "level", "region", "population", "thousands", "millions", "2022",
    "2022Q4", "31.12.2022", "2022-02-30", "2019 Women", "Männer 5 bis unter 10", "M_0_4", "F_90_4",
    "0-4", "60-69", "85+", "999+", "Y_OPEN", "Y_LT0", "unknown", "male", "F", "Land", "00", "01",
    "0101", "- North", ">> Aldona", "....Brin", "  Corvo", "Note: 1)", "²",
]  # fmt: skip
JSON_VALUES = [None, True, -1, 0.5, 10**30, [], {}, [[]], ["L"], {"L": ["L"]}, {"A": ["L"]}]
OPTIONS = [{}, {}, {}, {"blanks": "zero"}, {"totals": "ignore"}, {"level": "1"}]


def read(data):
    """Any bytes must give a table or a GeoprojError. Their length chooses how they are read."""
    kind = (POPULATION, POPULATION, POPULATION, COVARIATES, FLOWS)[len(data) % 5]
    chosen = OPTIONS[len(data) % len(OPTIONS)]
    options = ReadOptions(counts=kind.counts, flows=kind.flows, measures=kind.measures, **chosen)
    with contextlib.suppress(GeoprojError):
        for content in unpack(Content("fuzzed", "fuzzed", data)):
            for raw in tables_in(content, options, Notes()):
                raw.to_long()
                tidy(raw, kind, options, Notes())


def damaged(text, random):
    """The text with one cell, row, column or declaration changed."""
    if "DATA=" in text:
        return _damaged_declarations(text, random)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        rows = [line.split(";") for line in text.splitlines()] or [[""]]
        return "".join(";".join(row) + "\n" for row in _damaged_rows(rows, random))
    return json.dumps(_damaged_json(document, random))


def _damaged_rows(rows, random):
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    change = random.choice(["cell", "cell", "word", "copy", "drop", "fill", "swap", "cut"])
    by_column = random.choice([False, True])
    lines = [list(column) for column in zip(*rows, strict=True)] if by_column else rows
    at, other = random.randrange(len(lines)), random.randrange(len(lines))
    cell, word = random.randrange(len(lines[at])), random.choice(WORDS)
    if change == "cell":
        lines[at][cell] = word
    elif change == "word":
        lines[at][cell] += f" {word}"
    elif change == "copy":
        lines.insert(other, lines[at])
    elif change == "drop":
        del lines[at]
    elif change == "fill":
        lines[at][cell:] = [word] * len(lines[at][cell:])
    elif change == "swap":
        lines[at], lines[other] = lines[other], lines[at]
    else:
        del lines[at + 1 :]
    return list(zip(*lines, strict=True)) if by_column else lines


def _damaged_declarations(text, random):
    lines = text.splitlines()
    at = random.randrange(len(lines))
    pieces = lines[at].split('"')
    if len(pieces) < 3 or random.randrange(4) == 0:
        lines[at] = random.choice(["", *lines])
    else:
        quoted = text.split('"')[1::2]
        pieces[random.randrange(1, len(pieces), 2)] = random.choice(random.choice([WORDS, quoted]))
        lines[at] = '"'.join(pieces)
    return "\n".join(lines)


def _damaged_json(node, random):
    if not node or not isinstance(node, dict | list) or random.randrange(8) == 0:
        return random.choice(random.choice([WORDS, JSON_VALUES]))
    if isinstance(node, list):
        at = random.randrange(len(node))
        return [*node[:at], _damaged_json(node[at], random), *node[at + 1 :]]
    key = random.choice([*node, *["dimension"] * 4] if "dimension" in node else list(node))
    if random.randrange(8) == 0:
        return {name: value for name, value in node.items() if name != key}
    return {**node, key: _damaged_json(node[key], random)}
