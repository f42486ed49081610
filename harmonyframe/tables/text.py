"""Reading text as editors and spreadsheets save it."""

import codecs
import io
import re
from pathlib import Path

from harmonyframe.core.errors import InputError

_PIECE = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int, fallback: str | None = None) -> str:
    """The text of a file of at most `limit` bytes; see `decode`."""
    return decode(read_bytes(path, limit), str(path), fallback)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file of at most `limit` bytes. It is read in pieces, because `read(limit)` would set aside that much memory."""
    data = io.BytesIO()
    try:
        with path.open("rb") as file:
            while data.tell() <= limit and (piece := file.read(_PIECE)):
                data.write(piece)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from error
    if data.tell() > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MB; is it the right file?")
    return data.getvalue()


def decode(data: bytes, place: str, fallback: str | None = None) -> str:
    """UTF-8, UTF-16 or UTF-32 as text, with plain line ends and no byte-order mark.

    A legacy code page does not say which one it is, so it is an error unless the caller, who can check the
    outcome, names a `fallback`.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None or encoding != "utf-8":
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{place}, line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()}. The file is in a "
                "legacy code page such as Windows-1252, or is not text; save it as UTF-8"
            ) from None
        text = data.decode(fallback, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = re.sub(r"\r\r+", "\r", text) if "\r\r" in text else text
    return text.replace("\r\n", "\n").replace("\r", "\n")
