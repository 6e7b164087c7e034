"""Tell the code page of a file that is not UTF-8, from the few words that a table has."""

import re
import unicodedata
from collections.abc import Callable

from regdiag.reading.wanted import Wanted

# A table has too few words for a statistical detector, which takes 'año' for 'ańo'. But its
# accented letters should all belong to one language.
_ALPHABETS = {
    "cp1252": (
        "äöüß",
        "àâçéèêëîïôùûüœ",
        "áéíñóúü",
        "áàâãçéêíóôõú",
        "àèéìòù",
        "åäöæøé",
        "áðéíóúýþæö",
    ),
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
}
# What Central European letters look like when they are read as Western ones.
_UNLIKELY = re.compile(
    r"\bè\w|è[aeiouy]|ì\w|\wù\w|õ(?!e)|[^\W\d_][¹³¿¾¼£¥¯][^\W\d_]|\b[£¯][^\W\d_]"
    r"|[a-z]{4}[¹³æ]\b|ñ\b|œ(?![ui])"
)
# For each double-byte page, its standard core and the first bytes of its everyday characters.
_EVERYDAY = {
    "gb18030": ("gb2312", {0xA1, 0xA3, 0xA6, *range(0xB0, 0xD8)}),
    "cp932": ("cp932", {0x81, 0x82, 0x83, 0x87, *range(0x88, 0x99)}),
    "cp949": ("euc_kr", {0xA1, 0xA3, 0xA5, 0xA7, *range(0xB0, 0xC9)}),
}
_CYRILLIC = "cp1251"
_EVERYDAY_SHARE = 0.85  # real words have a few rare characters, and misread bytes have many
_CYRILLIC_WORD = re.compile(r"[^\W\d_]*[\u0400-\u04ff][^\W\d_]*")
# Of the Russian units, only the ampere reads as a Western word: the French 'À'.
_AMPERE = "\N{CYRILLIC CAPITAL LETTER A}"
_CYRILLIC_UNIT = re.compile(
    "(мк|[кмнсдМГ])?([глмстчАВКНСМФ]|Па|Вт|Дж|Гц|Ом|моль)|мин|сек|сут|шт|руб"  # noqa: RUF001
)
# Tense initials, three of the diphthongs, and all finals but k, n, l, m, p and ng.
_RARE_JAMO = re.compile(
    r"[\u1101\u1104\u1108\u110a\u110d\u1164\u116b\u1170]"
    r"|(?![\u11a8\u11ab\u11af\u11b7\u11b8\u11bc])[\u11a8-\u11c2]"
)
_WORDS = re.compile(r"[^\x00-\x7f]+")


def code_page(head: bytes, decodes: Callable[[str], bool], wanted: Wanted) -> str:
    """The code page in which the typed names appear, or else the one that gives likely words."""
    typed = [
        n.strip().casefold() for text in wanted.names for n in text.split(",") if not n.isascii()
    ]
    pages = [*_ALPHABETS, _CYRILLIC, *_EVERYDAY]
    texts = {page: head.decode(page, "ignore") for page in pages}
    found = {page: sum(name in text.casefold() for name in typed) for page, text in texts.items()}
    able = [page for page in pages if found[page] == max(found.values())]
    doubts = {p: _doubts(texts[p].lower(), p) for p in able if p in _ALPHABETS and decodes(p)}
    western = min(doubts, key=lambda page: doubts[page], default=None)
    # A short word of accented letters may pass for Cyrillic, but hardly for two ideographs.
    is_western = western and not doubts[western] and not _has_only_units(texts[_CYRILLIC])
    scripts = list(_EVERYDAY) if is_western else [_CYRILLIC, *_EVERYDAY]
    others = [p for p in scripts if p in able and (found[p] or _is_likely(texts[p], p))]
    others = list(filter(decodes, others))
    # Chinese seldom passes for everyday Korean or for Cyrillic, while both may pass for Chinese.
    if "gb18030" in others and {"cp949", _CYRILLIC} & {*others}:
        others.remove("gb18030")
    if len(others) > 1:
        return _likeliest(head, others)
    return next(iter(others), western or "latin-1")


def _doubts(text: str, page: str) -> int:
    letters = {c for c in set(text) if c.isalpha() and not c.isascii()} - set("µºª")
    foreign = min(len(letters - set(alphabet)) for alphabet in _ALPHABETS[page])
    return foreign + bool(_UNLIKELY.search(text))


def _is_likely(text: str, page: str) -> bool:
    """Whole words of another script, and not accents within Latin ones."""
    if page == _CYRILLIC:
        units = {word[0] for word in _CYRILLIC_WORD.finditer(text) if _is_unit(word)}
        words = set(_CYRILLIC_WORD.findall(text))
        good = [w for w in words if _is_cyrillic_word(w) or w in units]
        return 3 * sum(map(len, good)) > 2 * sum(map(len, words))
    core, leads = _EVERYDAY[page]
    words = set(_WORDS.findall(text))
    letters = [letter for word in words for letter in word]
    codes = [
        b"" if _is_rare_hangul(letter) else letter.encode(core, "ignore") for letter in letters
    ]
    everyday = sum(len(code) == 2 and code[0] in leads for code in codes)
    in_words = sum(len(word) for word in words if len(word) > 1)
    return everyday > _EVERYDAY_SHARE * len(codes) and 2 * in_words > len(codes)


def _has_only_units(text: str) -> bool:
    words = list(_CYRILLIC_WORD.finditer(text))
    return bool(words) and all(_is_unit(word) for word in words)


def _is_unit(word: re.Match[str]) -> bool:
    before_word = re.match(" [a-zA-Z]", word.string[word.end() : word.end() + 2])
    return bool(_CYRILLIC_UNIT.fullmatch(word[0])) and not (word[0] == _AMPERE and before_word)


def _is_rare_hangul(letter: str) -> bool:
    """The word for 'value' is the one common exception."""
    return letter != "값" and bool(_RARE_JAMO.search(unicodedata.normalize("NFD", letter)))


def _is_cyrillic_word(word: str) -> bool:
    cased = word.islower() or word.istitle() or word.isupper()
    return cased and re.fullmatch(r"[\u0400-\u04ff]{2,}", word) is not None


def _likeliest(head: bytes, pages: list[str]) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]+", head)))
    best = from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best and best.encoding in pages else pages[0]
