"""The gettext catalogues. A language is one file beside this module, such as `es.po`."""

import gettext
import io
from functools import cache
from pathlib import Path

ENGLISH = "en"
FOLDER = Path(__file__).parent


@cache
def languages() -> tuple[str, ...]:
    return (ENGLISH, *sorted(path.stem for path in FOLDER.glob("*.po")))


@cache
def catalogue(lang: str) -> gettext.NullTranslations:
    """Compile a language's file when it is first needed, so that no build step can go stale."""
    if lang == ENGLISH or lang not in languages():
        return gettext.NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    compiled = io.BytesIO()
    with (FOLDER / f"{lang}.po").open("rb") as source:
        write_mo(compiled, read_po(source))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


@cache
def number_marks(lang: str) -> dict[int, str]:
    """A table for `str.translate`, from English's marks of thousands and decimals to these."""
    if lang == ENGLISH:
        return {}
    from babel.localedata import exists
    from babel.numbers import get_decimal_symbol, get_group_symbol

    if not exists(lang):
        return {}
    return {ord(","): get_group_symbol(lang), ord("."): get_decimal_symbol(lang)}
