"""Files as bytes and text, however they were saved."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from shared.errors import InputError

MEGABYTE = 1_000_000

_MARKS = {  # UTF-32 comes first because its mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "gbk", "cp949", "cp950"]


@dataclass(frozen=True, slots=True)
class Input:
    """A file that was read, under the name that the user gave it."""

    path: str
    sha256: str

    @classmethod
    def of(cls, path: str, data: bytes) -> "Input":
        return cls(path, hashlib.sha256(data).hexdigest())


def read_bytes(path: Path, most_bytes: int) -> bytes:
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
    """The Unicode encoding that the bytes show themselves to be in, if any."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.isascii() or data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(data: bytes) -> str:
    """The likeliest Windows code page. It can change the letters of a name, never a figure."""
    from charset_normalizer import from_bytes

    lines = [line for line in data[:MEGABYTE].splitlines()[:5000] if not line.isascii()]
    sample = b"\n".join(lines[:200])
    # Statistics mislead on a few words. Western ones have lone accents among plain letters.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    if western and not re.search(rb"[A-Za-z][\xa3\xa5\xb3\xb9\xbe\xbf\x9f][a-z]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def misreadings(name: str, guessed: str) -> Iterator[str]:
    """How a name looks in a file whose code page was guessed wrong."""
    for actual in (*_CODE_PAGES, "utf-8", "cp850", "mac_roman"):
        with suppress(UnicodeError):
            yield name.encode(actual).decode(guessed)
