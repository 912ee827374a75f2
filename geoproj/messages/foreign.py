"""The sentences of libraries and of the operating system, which arrive written in English.

Each is matched against a message of the same wording. One that is not known stays in English.
"""

import re
from functools import cache
from string import Formatter

from geoproj.messages.message import Message, to_record

# Only the templates are used. A part called `reason` is itself one of these sentences.
_KNOWN = (
    # The command line's parser.
    Message("Missing command."),
    Message("Missing argument {name}.", name=""),
    Message("Missing option {name}.", name=""),
    Message("No such command {name}. Did you mean {others}?", name="", others=""),
    Message("No such command {name}.", name=""),
    Message("No such option: {name} (Possible options: {others})", name="", others=""),
    Message("No such option: {name}", name=""),
    Message("Option {name} requires an argument.", name=""),
    Message("Option {name} does not take a value.", name=""),
    Message("Got unexpected extra argument(s) ({arguments})", arguments=""),
    Message("Invalid value for {name}: {reason}", name="", reason=""),
    Message("Path {path} is not readable.", path=""),
    Message("Show this message and exit."),
    Message("default: {value}", value=""),
    Message("required"),
    # pydantic, which checks studies and flags. Its "Input should" is shown as "It should".
    Message("It should be a valid integer, unable to parse string as an integer"),
    Message("It should be a valid integer, got a number with a fractional part"),
    Message("It should be a valid integer"),
    Message("It should be a valid number, unable to parse string as a number"),
    Message("It should be a valid number"),
    Message("It should be a finite number"),
    Message("It should be a valid boolean, unable to interpret input"),
    Message("It should be a valid boolean"),
    Message("It should be a valid string"),
    Message("It should be a valid tuple"),
    Message("It should be a valid list"),
    Message("It should be a valid dictionary"),
    Message("It should be a valid dictionary or instance of {kind}", kind=""),
    Message("It should be an instance of {kind}", kind=""),
    Message("It should be a valid date{detail}", detail=""),
    Message("It should be greater than or equal to {limit}", limit=""),
    Message("It should be less than or equal to {limit}", limit=""),
    Message("It should be greater than {limit}", limit=""),
    Message("It should be less than {limit}", limit=""),
    Message("It should be {choices} or {last}", choices="", last=""),
    Message("It should be {choice}", choice=""),
    Message("Tuple should have at least 1 item after validation, not 0"),
    Message("Tuple should have at least {least} items after validation, not {n}", least="", n=""),
    Message("Tuple should have at most {most} items after validation, not {n}", most="", n=""),
    Message("String should have at least 1 character"),
    # The reader of study files.
    Message("{reason} (at line {line}, column {column})", reason="", line="", column=""),
    Message("{reason} (at end of document)", reason=""),
    Message("Invalid value"),
    Message("Invalid statement"),
    Message("Invalid initial character for a key part"),
    Message("Illegal character {character}", character=""),
    Message("Cannot declare {table} twice", table=""),
    Message("Cannot overwrite a value"),
    Message("Unclosed array"),
    Message("Unclosed inline table"),
    Message("Unterminated string"),
    Message("Expected '=' after a key in a key/value pair"),
    Message("Expected ']' at the end of a table declaration"),
    Message("Expected ']]' at the end of an array declaration"),
    Message("Expected newline or end of document after a statement"),
    # The readers of JSON, archives, encoded text, workbooks, Parquet and maps.
    Message(
        "{reason}: line {line} column {column} (char {at})", reason="", line="", column="", at=""
    ),
    Message("Expecting value"),
    Message("Expecting {mark} delimiter", mark=""),
    Message("Expecting property name enclosed in double quotes"),
    Message("Unterminated string starting at"),
    Message("Extra data"),
    Message("File is not a zip file"),
    Message("Compressed file ended before the end-of-stream marker was reached"),
    Message("File {name} is encrypted, password required for extraction", name=""),
    Message("Bad CRC-32 for file {name}", name=""),
    Message("unknown encoding: {name}", name=""),
    Message(
        "{name} codec can't decode byte {byte} in position {at}: {reason}",
        name="",
        byte="",
        at="",
        reason="",
    ),
    Message("invalid start byte"),
    Message("invalid continuation byte"),
    Message("Cannot detect file format"),
    Message(
        "Parquet magic bytes not found in footer. Either the file is corrupted or this is not a "
        "parquet file."
    ),
    Message("{path} not recognized as being in a supported file format", path=""),
    # The reader of formulas.
    Message("Operator {name} is incorrectly used", name=""),
    Message("Operator {name} has insuffient arguments and/or is misplaced", name=""),
    Message("Missing operator between {left} and {right}", left="", right=""),
    Message("Could not find matching context marker"),
    Message("Formula ended before quote context was closed. Expected: {mark}", mark=""),
    Message("invalid syntax ({place}, line {line})", place="", line=""),
    Message(
        "Numeric literals other than `1` can only be used to scale other terms. (tip: Use `:` "
        "rather than `*` when scaling terms)"
    ),
    Message(
        "Data has categories outside of the nominated levels (or that were not seen in original "
        "dataset): {names}. They are being  cast to nan, which will likely skew the results of "
        "your analyses",
        names="",
    ),
    # The operating system.
    Message("Operation not permitted"),
    Message("No such file or directory"),
    Message("Permission denied"),
    Message("Is a directory"),
    Message("Not a directory"),
    Message("File exists"),
    Message("File name too long"),
    Message("File too large"),
    Message("No space left on device"),
    Message("Disk quota exceeded"),
    Message("Read-only file system"),
    Message("Input/output error"),
    Message("Access is denied"),
    Message("The process cannot access the file because it is being used by another process"),
)


def recognised(text: object) -> str:
    """The text as a message if its wording is known.

    >>> from geoproj.messages import translated
    >>> translated(recognised("Missing option '--out'."), "es")
    "Falta la opción '--out'."
    """
    if isinstance(text, Message):
        return text
    text = re.sub("^Input should", "It should", str(text))
    for known in _KNOWN:
        template = known.record["text"]
        if match := _pattern(template).fullmatch(text):
            parts = match.groupdict()
            if "reason" in parts:
                parts["reason"] = to_record(recognised(parts["reason"]))
            return Message.of({"text": template, "parts": parts})
    return text


@cache
def _pattern(template: str) -> re.Pattern[str]:
    pieces = [
        re.escape(literal) + (f"(?P<{name}>.*?)" if name else "")
        for literal, name, _, _ in Formatter().parse(template)
    ]
    return re.compile("".join(pieces), re.DOTALL)
