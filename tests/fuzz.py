"""Fuzz the parsers with atheris: any bytes must give a table or a GeoprojError.

Arguments go to libFuzzer. A folder of sample files makes a good first one.
"""

import contextlib
import sys

import atheris

with atheris.instrument_imports(include=["geoproj"]):
    from geoproj.errors import GeoprojError
    from geoproj.notes import Notes
    from geoproj.tables.formats.detect import tables_in
    from geoproj.tables.formats.source import Content, unpack
    from geoproj.tables.options import ReadOptions
    from geoproj.tables.tidy import COVARIATES, FLOWS, POPULATION, tidy


def read(data):
    with contextlib.suppress(GeoprojError):
        for content in unpack(Content("fuzzed", "fuzzed", data)):
            for raw in tables_in(content, ReadOptions(), Notes()):
                raw.to_long()
                tidy(
                    raw,
                    (POPULATION, POPULATION, COVARIATES, FLOWS)[len(data) % 4],
                    ReadOptions(),
                    Notes(),
                )


atheris.Setup(sys.argv, read)
atheris.Fuzz()
