"""This module reads a file's bytes within a limit on size, and finds their text encoding."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from shared.errors import InputError

MEGABYTE = 1_000_000

_BYTE_ORDER_MARKS = {  # UTF-32 comes first because its mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# These are the Windows code pages, ending with the Japanese, Chinese and Korean ones.
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "gbk", "cp949", "cp950"]


@dataclass(frozen=True, slots=True)
class Input:
    """An input is a file that was read: its path as the user gave it, and its checksum."""

    path: str
    sha256: str

    @classmethod
    def of(cls, path: str, data: bytes) -> "Input":
        return cls(path, hashlib.sha256(data).hexdigest())


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """Return the file's bytes. Raise `InputError` if it is unreadable or over `most_bytes`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if (size := path.stat().st_size) > most_bytes:
            raise InputError(
                f"{path} has {size / MEGABYTE:,.1f} MB; the limit is {most_bytes // MEGABYTE} MB"
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"there is no file {path}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def unicode_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that the bytes are in, or None if they are in none."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a byte order mark, every other byte of ASCII text is zero.
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(data: bytes) -> str:
    """Return the likeliest Windows code page of text that is not Unicode.

    A wrong guess can change the letters of a name, but never a figure.
    """
    from charset_normalizer import from_bytes

    lines = [line for line in data[:MEGABYTE].splitlines()[:5000] if not line.isascii()]
    sample = b"\n".join(lines[:200])
    # Statistical detection is unreliable on a few words, so Western European text is recognised
    # first. It has no run of three non-ASCII bytes, and no byte that cp1252 leaves undefined. The
    # second pattern finds bytes inside a word that are letters in Central European cp1250 but are
    # mostly symbols in cp1252.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    if western and not re.search(rb"[A-Za-z][\xa3\xa5\xb3\xb9\xbe\xbf\x9f][a-z]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def misreadings(name: str, guessed: str) -> Iterator[str]:
    """Yield the garbled forms that `name` takes if a file is wrongly decoded as `guessed`."""
    for actual in (*_CODE_PAGES, "utf-8", "cp850", "mac_roman"):
        with suppress(UnicodeError):
            yield name.encode(actual).decode(guessed)
