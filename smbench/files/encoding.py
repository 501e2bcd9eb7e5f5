"""Decoding a file's bytes as text, for `InputFile.text` in `input_file.py`.

The encoding is the first of these: the one that the user named, the one that the file's start
shows, UTF-8 if the bytes are valid in it, and a guess among the *code pages*, which are the older
encodings that each serve one script or region.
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
# The only code pages that the library charset_normalizer may guess. Their order does not matter.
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

# In UTF-16, each ASCII character has a zero byte: in big-endian order at an even position, and in
# little-endian order at an odd one. So UTF-16 has many zeros at one parity, and few at the other.
_MANY_ZEROS_ONE_IN = 4  # more than one byte in four, so over half of the characters are ASCII
_FEW_ZEROS_ONE_IN = 20  # less than one byte in twenty

# <?xml version="1.0" encoding="ISO-8859-1", with room for 80 bytes before the word "encoding"
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]+)""")
# A character such as é: any but ASCII and U+FFFD, which a decoder puts in place of invalid bytes.
_DECODED_NON_ASCII = re.compile("[^\0-\x7f\ufffd]")
# Иван in cp1251. Four such bytes in a row suggest another script, as accents seldom come in runs.
_NON_ASCII_WORD = re.compile(rb"[\x80-\xff]{4}")
_UNDEFINED_IN_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")  # any of these five bytes


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and a note if its encoding had to be guessed.

    ``encoding`` is the one that the user named, if any.
    """
    note = None
    encoding = encoding or _encoding_from_start(data)
    if encoding is None:
        try:
            return _cleaned_or_refused(data.decode()), None
        except UnicodeDecodeError:
            encoding = _guess_code_page(data)
            note = (
                f"the text is not UTF-8 and was read as {encoding}; "
                "if names look wrong, add :encoding="
            )

    try:
        return _cleaned_or_refused(data.decode(encoding)), note
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        # A UnicodeDecodeError tells where the bad byte is, but some codecs raise its base class.
        bad_position = getattr(error, "start", 0)
        line = data.count(b"\n", 0, bad_position) + 1
        raise InputError(
            f"line {line}: not valid {encoding} text; name the right one with :encoding="
        ) from None


def _cleaned_or_refused(text: str) -> str:
    """Return the text without byte-order marks, or refuse it if it holds a NUL."""
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: a NUL byte, so this is not a text file, or it is damaged")
    return text.replace("\ufeff", "")  # files joined end to end have marks in the middle too


def _encoding_from_start(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark, the zero bytes or an XML declaration show."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding

    start = data[:_START_BYTES]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    has_many_at_one_parity = max(even_zeros, odd_zeros) > len(start) / _MANY_ZEROS_ONE_IN
    has_few_at_the_other = min(even_zeros, odd_zeros) < len(start) / _FEW_ZEROS_ONE_IN
    if has_many_at_one_parity and has_few_at_the_other:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"

    # A declaration of UTF adds nothing. UTF-8 is tried next anyway, and in real UTF-16 or UTF-32
    # the pattern would not match, as there would be zeros between its letters.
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
        # The file is mostly UTF-8, so let `decode` fail in it, and report the damaged line. A code
        # page would hide the damage: José in cp1252 and José in UTF-8 would become two vertices.
        return "utf-8"

    # charset_normalizer guesses by how common the decoded letters are in each language. A few
    # accents mislead it, so it is asked only if there is a whole word outside ASCII.
    if _NON_ASCII_WORD.search(data):
        from charset_normalizer import from_bytes

        # cp_isolation is its name for the list of encodings to choose from.
        best = from_bytes(data[:_SAMPLE_BYTES], cp_isolation=_CODE_PAGES).best()
        if best:
            return best.encoding

    # Otherwise assume Western text. latin-1 accepts every byte, also the five that cp1252 lacks.
    return "latin-1" if _UNDEFINED_IN_CP1252.search(data) else "cp1252"
