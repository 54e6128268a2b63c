"""Parses TOML leniently: a typing mistake with only one possible meaning is corrected.

Such mistakes include curly quotes, unquoted text, a decimal comma and backslashes in a path.
"""

import re
import tomllib
from typing import Any

from ...models.errors import InputError

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\u00a0\u202f\u3000", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u200b\ufeff", "")
)
_ASSIGNMENT = re.compile(r"\s*([\w.-]+(?: [\w.-]+)*)\s*[=:]\s*(.*?)\s*;?\s*(?:\s#.*)?")
_WINDOWS_PATH = re.compile(r'"([^"\'\n]*\\[^"\'\n]*\.(?:csv|tsv|txt|xlsx|json|srw|m|toml))"', re.I)
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")  # as 1,250: either 1250 or 1.25
# A list that seems to be written with decimal commas, as in: prices = [0,12, 0,15, 0,2]
_SPLIT_DECIMALS = re.compile(r"(?m)^ *(\w+) *= *\[\s*(-?\d+,\d+)(?:,\s+-?\d+(?:,\d+)?){2,},?\s*]")
_NUMBER = re.compile(r"([+-]?)(\d*)(?:[.,](\d*))?")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """Return the parsed document, or raise ``InputError``. ``name`` is the file's, for messages.

    Whenever the parser rejects a line, that line is corrected and the parse is repeated. A line
    that is rejected a second time is an error.
    """
    # In "data\new.csv" TOML would see a line break, and say nothing.
    text = _WINDOWS_PATH.sub(lambda path: "'{}'".format(path[1].replace("\\\\", "\\")), text)
    if split := _SPLIT_DECIMALS.search(text):  # TOML would read twice as many whole numbers
        raise InputError(
            f"{name}: {split[1]} begins with {split[2]}; write a decimal as "
            f"{split[2].replace(',', '.')}, or put a space after the comma between two numbers"
        )
    lines = re.split(r"\r\n|\r|\n", text)
    mended: dict[int, str] = {}
    while True:
        try:
            return tomllib.loads("\n".join(mended.get(n, line) for n, line in enumerate(lines, 1)))
        except tomllib.TOMLDecodeError as error:
            cause, _, position = str(error).rpartition(" (at ")
            found = re.match(r"line (\d+)", position)
            number = int(found[1]) if found else len(lines)
        except (RecursionError, ValueError) as error:
            raise InputError(f"{name} is not a study file: {error}") from error
        place = f"{name} line {number}"
        if number in mended:
            line = lines[number - 1].strip()[:80]
            raise InputError(f"{place}: {line!r} is not TOML here: {cause.lower()}")
        mended[number] = _mend(lines[number - 1], place)


def parse_value(text: str) -> Any:
    """Return a value from the command line: as TOML where it is that, and else as plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def _mend(line: str, place: str) -> str:
    """Return a rejected line with plain punctuation and, if it sets a key, as ``key = value``."""
    line = line.translate(_TYPOGRAPHY)
    match = _ASSIGNMENT.fullmatch(line)
    if not match:
        return line
    key, value = match[1].replace(" ", "_"), match[2]
    if _GROUPED_OR_DECIMAL.fullmatch(value):
        raise InputError(
            f"{place}: {key} is {value}, which could be {value.replace(',', '')} or "
            f"{value.replace(',', '.')}; write one of those"
        )
    return f"{key} = {_mend_value(value)}"


def _mend_value(value: str) -> str:
    """Return a value as valid TOML, if it is a miswritten boolean, number, path or text."""
    if value.lower() in ("true", "false"):
        return value.lower()
    if (number := _NUMBER.fullmatch(value)) and (number[2] or number[3]):
        whole = number[2].lstrip("0") or "0"
        return f"{number[1]}{whole}" + (f".{number[3]}" if number[3] else "")
    if value.startswith('"') and "\\" in value and "'" not in value:
        return "'{}'".format(value.strip('"'))
    unquoted_text = value and not set(value) & set("\"'[]{}")
    return f"'{value}'" if unquoted_text and isinstance(parse_value(value), str) else value
