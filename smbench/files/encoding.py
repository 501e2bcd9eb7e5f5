"""From bytes to text."""

import codecs
import re

from smbench.base.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DECLARATION = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]+)""")
_CODE_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "koi8_r",
    "cp1252",
]


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and a note if its encoding had to be guessed."""
    remark = None
    encoding = encoding or _marked(data)
    if encoding is None:
        try:
            return _checked(data.decode()), None
        except UnicodeDecodeError:
            encoding = _guess_code_page(data)
            remark = f"the text is not UTF-8 and was read as {encoding}; if names look wrong, add :encoding="
    try:
        return _checked(data.decode(encoding)), remark
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line}: not valid {encoding} text; name the right one with :encoding="
        ) from None


def _checked(text: str) -> str:
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: a NUL byte, so this is not a text file, or it is damaged")
    return text.replace("\ufeff", "")  # files joined end to end have marks in the middle too


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARATION.match(start)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _guess_code_page(data: bytes) -> str:
    """Western, unless whole words are outside ASCII: statistics on a few accents are worse than no guess."""
    as_utf8 = data[: 2**20].decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) >= max(1, as_utf8.count("\ufffd")):
        return (
            "utf-8"  # mostly UTF-8: report the damage, rather than split a name into two spellings
        )
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        if best := from_bytes(data[: 2**20], cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
