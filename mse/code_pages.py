"""Telling which code page a text is in, from the few words that a table of numbers has.

A statistical detector needs more letters than that. So the words of the trade decide first, then
the pages whose common letters the text keeps to, and charset-normalizer chooses among those.
"""

import re
from contextlib import suppress

NAMES = {
    "euc_jp": "EUC-JP",
    "cp932": "Shift JIS",
    "cp1252": "Windows-1252",
    "gb18030": "GB 18030",
    "cp950": "Big5",
    "cp949": "EUC-KR",
    "cp1251": "Windows-1251",
    "koi8_r": "KOI8-R",
    "cp866": "IBM 866",
}
_JAPANESE = (
    "年度 年齢 漁獲 漁業 漁法 延縄 はえ縄 まき網 巻網 定置 竿釣 トン 単位 合計 尾数 魚種 指数 資源"
)
_RUSSIAN = "год улов вылов тонн тыс ярус кошельк невод трал флот всего итого индекс возраст кг"
_WORDS = {
    "euc_jp": _JAPANESE,
    "cp932": _JAPANESE,
    "cp1252": "año année pêche unité espèce",
    "gb18030": "年份 年度 年龄 渔获 渔业 捕捞 产量 延绳 围网 拖网 刺网 单位 合计 总计 指数 鱼种 "
    "金枪 公斤 千克 千吨 万吨 (吨) 中国",
    "cp950": "年份 年度 年齡 漁獲 漁業 產量 延繩 圍網 拖網 刺網 單位 合計 總計 指數 魚種 鮪 "
    "公斤 公噸 千噸 萬噸 台灣 臺灣",
    "cp949": "연도 년도 연령 어획 어업 연승 선망 트롤 단위 합계 지수 어종 다랑어 천톤 (톤) 한국",
    **dict.fromkeys(("cp1251", "koi8_r", "cp866"), _RUSSIAN),
}
# The bytes of a standard's punctuation, syllables and first level of characters.
_COMMON = {
    "euc_jp": rb"[\xa1-\xa5\xb0-\xcf].",
    "cp932": rb"[\x81-\x83\x87-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa2\xa4-\xc6].",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
}
# An accented letter that is misread as Asian becomes one odd character within a Latin word.
_MISREAD = re.compile(
    r"[\ue000-\uf8ff\x80]|[A-Za-z][^\0-\x7f](?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f][A-Za-z]"
)
_FULL_WIDTH = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7a3]")
_CYRILLIC_WORD = re.compile("[\u0401\u0410-\u042f]?[\u0430-\u044f\u0451]+|[\u0401\u0410-\u042f]+")
_ENOUGH_SYLLABLES, _SAMPLE = 4, 2000


def likeliest(raw: bytes) -> str | None:
    """The code page of text that is not Unicode, if any fits."""
    lines = dict.fromkeys(line for line in raw[:5_000_000].splitlines() if not line.isascii())
    sample = b"\n".join([*lines][:_SAMPLE]) or raw
    texts = {}
    for page in NAMES:
        with suppress(UnicodeDecodeError):
            raw.decode(page)
            texts[page] = sample.decode(page, "ignore")
    known = {
        page: sum(len(word) for word in _WORDS[page].split() if word in text.lower())
        + (page in _COMMON) * len(re.findall(r"(?m)^年(?!\w)", text))
        for page, text in texts.items()
    }
    if any(known.values()):
        return max(known, key=known.__getitem__)
    fitting = {page: text for page, text in texts.items() if _fits(page, text)}
    if len(fitting) > 1:
        return _among(fitting, sample)
    rest = [page for page in texts if page == "cp1252" or _is_asian(page, texts[page])]
    return next(iter([*fitting, *rest]), None)


def _among(texts: dict[str, str], sample: bytes) -> str:
    """The best of several pages that fit. An earlier page wins if the evidence is slight."""
    from charset_normalizer import from_bytes
    from charset_normalizer.constant import COMMON_CJK_CHARACTERS

    first = next(iter(texts))
    if first == "cp1252" or (first == "euc_jp" and re.search("[\u3040-\u30ff]", texts[first])):
        return first
    if first in _COMMON:
        if len({*re.findall("[\uac00-\ud7a3]", texts.get("cp949", ""))}) >= _ENOUGH_SYLLABLES:
            return "cp949"
        common = {page: len({*text} & COMMON_CJK_CHARACTERS) for page, text in texts.items()}
        return max(common, key=lambda page: common[page] + (page == first))
    words = b" ".join(own for own in re.split(rb"[\0-\x3f]+", sample) if not own.isascii())
    best = from_bytes(words, cp_isolation=[*texts]).best()
    return best.encoding if best and best.encoding in texts else first


def _is_usual_syllable(letter: str) -> bool:
    """Korean names and terms seldom have a doubled first consonant, or any but six last ones."""
    first, rest = divmod(ord(letter) - 0xAC00, 588)
    return first not in (1, 4, 8, 10, 13) and rest % 28 in (0, 1, 4, 8, 16, 17, 21)


def _is_asian(page: str, text: str) -> bool:
    return page in _COMMON and 2 * len(_MISREAD.findall(text)) < len(_FULL_WIDTH.findall(text))


def _fits(page: str, text: str) -> bool:
    """Whether the text keeps to the letters that are common in the page's languages."""
    runs = re.findall(r"[^\0-\x7f]+", text)
    syllables = re.findall("[\uac00-\ud7a3]", text)
    if sum(map(_is_usual_syllable, syllables)) < 0.85 * len(syllables):
        return False
    if page in _COMMON:
        letters = [letter.encode(page, "replace") for letter in "".join(runs)]
        common = sum(bool(re.fullmatch(_COMMON[page], own, re.S)) for own in letters)
        return _is_asian(page, text) and common >= 0.75 * len(letters)
    if page == "cp1252":
        return sum(len(run) > 2 for run in runs) <= 0.1 * len(runs)
    return sum(bool(_CYRILLIC_WORD.fullmatch(run)) for run in runs) >= 0.8 * len(runs)
