"""Decoding a file's bytes as text, for `InputFile.text`.

The encoding is the first of these: the one that the user named, the one that the file's start
shows, UTF-8 if the bytes are valid in it, and a guess among the older code pages.
"""

import codecs
import re

from smbench.base.errors import InputError

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    "cp1251",  # Cyrillic
    "cp1253",  # Greek
    "cp1255",  # Hebrew
    "cp1256",  # Arabic
    "cp932",  # Japanese
    "gb18030",  # simplified Chinese
    "cp949",  # Korean
    "big5",  # traditional Chinese
    "koi8_r",  # Russian
    "cp1252",  # Western
]

_START_BYTES = 4096  # searched for a sign of the encoding
_SAMPLE_BYTES = 2**20  # from which a code page is guessed

# <?xml version="1.0" encoding="ISO-8859-1"
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]+)""")
_DECODED_NON_ASCII = re.compile("[^\0-\x7f\ufffd]")  # é, but not the sign for a damaged character
_NON_ASCII_WORD = re.compile(rb"[\x80-\xff]{4}")  # Иван, in cp1251
_UNDEFINED_IN_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")  # any of these five bytes


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and a note if its encoding had to be guessed.

    ``encoding`` is the one that the user named, if any.
    """
    remark = None
    encoding = encoding or _encoding_shown(data)
    if encoding is None:
        try:
            return _checked(data.decode()), None
        except UnicodeDecodeError:
            encoding = _guess_code_page(data)
            remark = (
                f"the text is not UTF-8 and was read as {encoding}; "
                "if names look wrong, add :encoding="
            )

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
    """Return the text without byte-order marks, or refuse it if it holds a NUL."""
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: a NUL byte, so this is not a text file, or it is damaged")
    return text.replace("\ufeff", "")  # files joined end to end have marks in the middle too


def _encoding_shown(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark, the zero bytes or an XML declaration show."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding

    # In UTF-16, Latin letters have a zero in every other byte, and none in between.
    start = data[:_START_BYTES]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    one_side_has_many = max(even_zeros, odd_zeros) > len(start) / 4
    one_side_has_few = min(even_zeros, odd_zeros) < len(start) / 20
    if one_side_has_many and one_side_has_few:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"

    declaration = _XML_DECLARATION.match(start)
    if declaration and not declaration[1].lower().startswith(b"utf"):
        return declaration[1].decode()
    return None


def _guess_code_page(data: bytes) -> str:
    """Return the likeliest encoding of bytes that are not valid UTF-8."""
    as_utf8 = data[:_SAMPLE_BYTES].decode(errors="replace")
    sound_characters = len(_DECODED_NON_ASCII.findall(as_utf8))
    damaged_characters = as_utf8.count("\ufffd")
    if sound_characters >= max(1, damaged_characters):
        # Mostly UTF-8: report the damage, rather than split a name into two spellings.
        return "utf-8"

    # Statistics on a few accents are worse than no guess, so they need whole words outside ASCII.
    if _NON_ASCII_WORD.search(data):
        from charset_normalizer import from_bytes

        best = from_bytes(data[:_SAMPLE_BYTES], cp_isolation=_CODE_PAGES).best()
        if best:
            return best.encoding
    return "latin-1" if _UNDEFINED_IN_CP1252.search(data) else "cp1252"
