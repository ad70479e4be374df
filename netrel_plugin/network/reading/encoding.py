"""Text from bytes whose encoding nobody recorded."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "°²³µ±×·–—‘’“”„«»…€£§©®№\xa0"
# The letters beyond ASCII of the languages written in each code page. The first best fit wins.
_LATIN = (
    ("cp1252", "äöüßø"),
    ("cp1252", "àâçéèêëîïôùûüœø"),
    ("cp1252", "áéíóúñüçãõâêôàºª¿¡ø"),
    ("cp1252", "àèéìòùø"),
    ("cp1252", "åäöæøé"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíĺľňóôřšťúůýž"),
    ("cp1250", "čćđšž"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1250", "ăâîşţ"),
    ("cp1254", "çğıöşüİ"),
)
# Other scripts, by their commonest characters.
_SCRIPTS = (
    ("cp1251", "оеаинтсрвлкмдпуіяыьгзбч"),
    ("cp1253", "αοιετνσςηυρπκμλάέίόήγδω"),
    ("cp866", "оеаинтсрвлкмдпуяыьгзбч"),
)
_SAMPLE = 200_000


def decode(data: bytes) -> str:
    """Return the text of a file, without its byte-order mark. Never fails."""
    return data.decode(detect_encoding(data), errors="replace").lstrip("\ufeff")


def detect_encoding(data: bytes) -> str:
    """Name the codec: from a byte-order mark, else UTF-8 or UTF-16, else the likeliest code page.

    A code page is a guess from the letters that it would give. A wrong one shows in accented
    names only: digits and ASCII letters are the same in all of them.
    """
    for start, name in _MARKS:
        if data.startswith(start):
            return name
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = data.decode("utf-8", errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    if 4 * text.count("\ufffd") <= beyond_ascii:  # none, or a few stray bytes
        return "utf-8"
    return _code_page(b"\n".join(line for line in data.splitlines() if not line.isascii()))


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    if re.search(rb"(\x82[\x9f-\xf1]|\x83[\x40-\x96]){2}", data) and _decodes(data, "cp932"):
        return "cp932"  # two kana in a row
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", data)]
    if sum(length for length in runs if length > 2) > sum(runs) / 2:
        leads = re.findall(rb"([\x80-\xff]).", data)
        paired = all(length % 2 == 0 for length in runs)
        if paired and 2 * sum(lead >= b"\xe0" for lead in leads) < len(leads):  # not Cyrillic
            if len(leads) >= 8 and max(leads) <= b"\xc8" and _decodes(data, "cp949"):
                return "cp949"
            if _decodes(data, "gb2312"):
                return "gb18030"
        choices: tuple[tuple[str, str], ...] = _SCRIPTS
    else:
        choices = _LATIN
    high = bytes(byte for byte in data[:_SAMPLE] if byte > 127)

    def fit(choice: tuple[str, str]) -> int:
        known = set(choice[1] + choice[1].upper() + _SIGNS)
        return sum(letter in known for letter in high.decode(choice[0], errors="replace"))

    for name, _ in sorted(choices, key=fit, reverse=True):
        if _decodes(data, name):
            return name
    return "gb18030" if _decodes(data, "gb18030") else "latin-1"
