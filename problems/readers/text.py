"""The one place where a user's file becomes text."""

import codecs
import unicodedata
from pathlib import Path

from dlba.errors import InputError

MAX_BYTES = 2**30

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: str | Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, with every line ending as "\\n" and without byte-order marks.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is taken for Windows-1252: numbers and
    keywords are the same in all code pages, so only the spelling of a name can come out wrong.
    """
    data = _read_bytes(Path(path), max_bytes)
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive. Save it as CSV or text.")
    try:
        text = _decode(data).rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: byte {error.start} is not valid {error.encoding}. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r", "\n"))


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    data = bytearray()
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe has no size beforehand.
            while size <= max_bytes and (chunk := file.read(2**20)):
                data += chunk
                size = max(size, len(data))
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if size > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB.")
    return bytes(data)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # The five bytes that Windows-1252 leaves undefined must still tell names apart.
        return data.decode("cp1252", errors="backslashreplace")
