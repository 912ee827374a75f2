"""Keep the gettext catalogues in step with the source.

python .ci/catalogue.py            fail if a message lacks its translation, or is no longer used
python .ci/catalogue.py update     add the new messages to every catalogue, and drop the unused
python .ci/catalogue.py update fr  start another language
"""

import ast
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parent.parent
CATALOGUES = ROOT / "geoproj/messages"
# The arguments of each call that are English text.
TEXT_ARGUMENTS = {"Message": slice(0, 1), "counted": slice(1, 3)}
# A message's text, or its singular and plural; its context; and its file.
Found = tuple[str | tuple[str, ...], str | None, Path]
HEADER = "# geoproj's messages. `python .ci/catalogue.py update` adds the new ones.\n#"


def in_module(path: Path) -> Iterator[Found]:
    """Babel's own extractor misses a message that lies deep among another's parts."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    for call in sorted((n for n in nodes if isinstance(n, ast.Call)), key=lambda n: n.lineno):
        if isinstance(call.func, ast.Name) and call.func.id in TEXT_ARGUMENTS:
            arguments = call.args[TEXT_ARGUMENTS[call.func.id]]
            if not all(isinstance(argument, ast.Constant) for argument in arguments):
                sys.exit(f"{path}, line {call.lineno}: the text of a message must be a literal.")
            texts = tuple(argument.value for argument in arguments)
            yield texts if len(texts) > 1 else texts[0], None, path


def in_source() -> Iterator[Found]:
    for path in sorted((ROOT / "geoproj").rglob("*.py")):
        yield from in_module(path)
    for path in sorted((ROOT / "geoproj/present/phrases").glob("*.toml")):
        for section, phrases in tomllib.loads(path.read_text(encoding="utf-8")).items():
            for key, text in phrases.items():
                yield text, f"{section}.{key}", path


def read(lang: str) -> Catalog:
    path = CATALOGUES / f"{lang}.po"
    if not path.exists():
        return Catalog(lang)
    with path.open("rb") as file:
        return read_po(file)


def updated(old: Catalog, messages: list[Found]) -> Catalog:
    """The source's messages, with the translations that the old catalogue has for them."""
    dates = {"creation_date": old.creation_date, "revision_date": old.revision_date}
    new = Catalog(
        old.locale_identifier, header_comment=HEADER, project="geoproj", fuzzy=False, **dates
    )
    new.version = new.msgid_bugs_address = new.last_translator = new.language_team = "geoproj"
    new.mime_headers = [("Plural-Forms", old.plural_forms)]
    for text, context, path in messages:
        known = old.get(text, context)
        place = (path.relative_to(ROOT).as_posix(), None)
        entry = new.add(text, known.string if known else None, [place], context=context)
        # Babel takes "{share:.0%} of" for printf. The braces are checked in `faults`.
        entry.flags.clear()
    return new


def fields(template: str) -> set[tuple[str, str | None]]:
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None}


def faults(old: Catalog, messages: list[Found]) -> Iterator[str]:
    new = updated(old, messages)
    for entry in list(old)[1:]:
        if new.get(entry.id, entry.context) is None:
            yield f"no longer used: {entry.id!r}"
        elif entry.fuzzy:
            yield f"marked as fuzzy: {entry.id!r}"
    for entry in list(new)[1:]:
        forms = entry.string if entry.pluralizable else [entry.string]
        if not forms or not all(forms):
            yield f"not translated: {entry.id!r}"
        elif not entry.pluralizable and fields(entry.id) != fields(entry.string):
            yield f"other braces than the English: {entry.string!r}"


def write(catalogue: Catalog) -> None:
    with (CATALOGUES / f"{catalogue.locale_identifier}.po").open("wb") as file:
        write_po(file, catalogue, width=100, include_lineno=False)


def main(action: str = "check", *further: str) -> None:
    messages = list(in_source())
    found = []
    for lang in sorted({path.stem for path in CATALOGUES.glob("*.po")} | set(further)):
        if action == "update":
            write(updated(read(lang), messages))
        found += [f"{lang}.po: {fault}" for fault in faults(read(lang), messages)]
    sys.exit("\n".join(found) or 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
