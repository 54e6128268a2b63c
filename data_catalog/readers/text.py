"""Decodes the bytes of a text file, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Callable

from ...models.errors import InputError
from ..intake import InputFile

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Office file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF document",
    b"PAR1\x15": "a Parquet file",
    b"\x89HDF": "a netCDF or HDF5 file",
    b"{\\rtf": "a rich text document",
}
_SAMPLE_LENGTH = 4096  # so much of a file is examined for UTF-16, UTF-32 and doubled line ends
_WINDOWS_1252 = {  # keyed by the surrogate that "surrogateescape" gives an undecodable byte
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def decode_text(file: InputFile, warn: Callable[[str], None], encoding: str | None = None) -> str:
    """The file's text, with ``\\n`` line ends and no byte-order mark.

    A byte-order mark outranks ``encoding``. Bytes that are not Unicode are read as Windows-1252,
    with a warning that shows the result, since no file says which code page it is in.
    """
    if file.parts:
        raise InputError(
            f"{file.name} matches {len(file.parts):,} files, but only tables can be joined; "
            "for the last by name, write {latest} in place of the wildcard"
        )
    for signature, kind in _BINARY_FORMATS.items():
        if file.data.startswith(signature):
            raise InputError(f"{file.name} is {kind}, not plain text; save it as text in UTF-8")
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if file.data.startswith(mark)), None)
    stated = marked or encoding or _wide_encoding(file.data[:_SAMPLE_LENGTH])
    try:
        text = file.data.decode(stated or "utf-8")
    except UnicodeError as error:
        if stated:
            raise _undecodable(file, stated, error) from None
        text = _decode_legacy(file, warn)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        doubled = "\r\r\n" in text[:_SAMPLE_LENGTH]  # as a CSV writer on Windows may leave it
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        text = newlines.decode(text.replace("\r\r\n", "\n") if doubled else text, final=True)
    if text.startswith("```"):  # copied from a page with its Markdown fence
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if (position := text.find("\x00")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{file.name} line {line} holds binary data; save it as text in UTF-8")
    return text


def _wide_encoding(sample: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 without a byte-order mark, by the zero bytes of ASCII characters."""
    # For each of the four positions in a group of four bytes: are most of its bytes zero?
    zeros = [sample[start::4].count(0) * 8 > len(sample) for start in range(4)]
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _undecodable(file: InputFile, encoding: str, error: UnicodeError) -> InputError:
    line = file.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    return InputError(f"{file.name} line {line} is not valid {encoding}; save the file as UTF-8")


def _decode_legacy(file: InputFile, warn: Callable[[str], None]) -> str:
    """Read Windows-1252: all of the file or, if it is mostly UTF-8, only the bytes that are not."""
    text = file.data.decode("utf-8", "surrogateescape")
    strays = len(text) - len(text.encode("utf-8", "ignore").decode())
    is_mixed = len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays
    if not is_mixed:
        text = file.data.decode("ascii", "surrogateescape")
    first = re.search("[\udc80-\udcff]", text)
    position, text = first.start() if first else 0, text.translate(_WINDOWS_1252)
    line = text.count("\n", 0, position) + 1
    excerpt = text[max(position - 15, text.rfind("\n", 0, position) + 1) : position + 15]
    cause = "has bytes that are not UTF-8, so they are" if is_mixed else "is not UTF-8, so it is"
    warn(
        f"{file.name} {cause} read as Windows-1252, in which line {line} has "
        f'"{excerpt.splitlines()[0]}"; if that looks wrong, save it as UTF-8 '
        '(or, for a table, set its encoding, such as "cp1250")'
    )
    return text
