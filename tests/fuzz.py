"""Fuzz the reader with atheris: any bytes must give a table or a GeoprojError.

Arguments go to libFuzzer. A folder of sample files makes a good first one, but none is needed.
"""

import sys
from random import Random

import atheris

with atheris.instrument_imports(include=["geoproj"]):
    from fuzz_tables import SEEDS, damaged, read


def mutate(data, max_size, seed):
    """Most changes keep the file a table, since changed bytes seldom reach the later stages."""
    random = Random(seed)
    if random.random() < 0.2:
        return atheris.Mutate(data, max_size)
    text = data.decode(errors="replace")
    if len(text) < 40 or random.random() < 0.2:
        text = random.choice(list(SEEDS.values()))
    return damaged(text, random).encode()[:max_size]


atheris.Setup([sys.argv[0], "-len_control=0", *sys.argv[1:]], read, custom_mutator=mutate)
atheris.Fuzz()
