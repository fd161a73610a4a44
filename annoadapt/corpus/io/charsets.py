"""Which legacy encoding some bytes that are not UTF-8 are in.

A detector always has a favourite, and on a few words it is often wrong. So a reading counts only if it is
made of the everyday characters of one language, and the detector chooses only among such readings, and only
on a sample that is long enough. Encodings that are not read without --encoding take part as rivals, so that
Korean, say, is not taken for Chinese.
"""

from __future__ import annotations

import codecs
import re
from collections import Counter
from functools import cache
from typing import NamedTuple

# The 500 commonest characters of simplified Chinese news and encyclopedia text.


FREQUENT_CHINESE = frozenset(
    "一万三上下不与专世业东两个中为主举义之乐也乡书了争事二于五亚些交产京亲人今从他代以们件任企众优会传但"
    "位住体何作使供保信修元先光克党入全公兰共关兴其具内再军农决几出分划列则创利别到制前剧力办加务动包化北"
    "区十华协单南博印即历原去县参又及友反发取受变口古只可台史号司各合吉同名后向员周命和品哈响商四回因团园"
    "国图在地场均型城基塔增士处备复外多大天太头奥女她好如始委威子学它安完官定实客室家察对导将小少尔就尼局"
    "层居展属山岛州工已巴市布师带常干平年并广应府度座建开式引强当形影很得德心性总情想意成我或战所手打技把"
    "护报担拉持指据接推提支收改放政效教数文断斯新方施旅族无日早时明星是普更曾最月有服朝期木本术机权李村条"
    "来极构林查标树校样根格案检楼模次欧正此步每比民气水求江沙没河治法波洲活流济海深清港游湖湾演点然片物特"
    "王玛现球理生用由电界的目直相省着知石研示社神福种科积称程空立站第等管米类系约级纪纳线组经结给统继续维"
    "网罗美群者而职联育能自至航色苏英莱获营行表被西要观规视解言计认议记许论设话该语说诺调责质资赛起路身车"
    "转较达过运近还这进连选通造道部都里重量金铁镇长门问间队防阳阿际院除随集雪非面革音项领题风馆首香马高龙"
)


_EVERYDAY_SHARE = 0.9  # of a reading's non-ASCII characters
_CLEAR_LEAD = 0.2  # in that share, over the next best reading
_DETECTOR_MINIMUM = 50  # non-ASCII characters
_FREQUENT_MINIMUM = 8  # different characters
_PAIRS_MINIMUM = 3  # different two-byte characters: almost any two bytes spell one


class Charset(NamedTuple):
    """A character encoding, by the name that messages use and the codec that reads it."""

    name: str
    codec: str
    extensions: tuple[str, ...] = ()  # codecs for the characters that vendors added

    def decode(self, data: bytes) -> str:
        text = data.decode(self.codec, _extension_handler(self.extensions))
        for old, new in _WINDOWS_MARKS if self.codec == "big5hkscs" else ():
            text = text.replace(old, new)
        return text


# Where Python's Big5 differs from that of Windows and of browsers.
_WINDOWS_MARKS = tuple(zip("•､‾∼♁☉¥¢£", "‧﹑¯～⊕⊙￥￠￡", strict=True))
_EURO = "euro"  # the one single byte that Windows added to GBK

_GB = Charset("GB18030/GBK", "gb18030", (_EURO,))
_BIG5 = Charset("Big5", "big5hkscs", ("cp950",))
_SHIFT_JIS = Charset("Shift-JIS", "shift_jis", ("cp932",))
CHARSETS = (_GB, _BIG5, _SHIFT_JIS, Charset("Windows-1252", "cp1252"))
BY_CODEC = {"gb18030": _GB, "big5": _BIG5, "big5hkscs": _BIG5, "cp950": _BIG5, "shift_jis": _SHIFT_JIS}
_CENTRAL = Charset("Windows-1250", "cp1250")
_KOREAN = Charset("EUC-KR", "cp949")
_RIVALS = (
    Charset("EUC-JP", "euc_jp"),
    _KOREAN,
    _CENTRAL,
    Charset("Windows-1254", "cp1254"),
)

_WESTERN = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "áéíñóúü",  # Spanish
    "áàâãçéêíóôõúü",  # Portuguese
    "àèéìíòóùú",  # Italian
    "àçèéíïòóúü",  # Catalan
    "áäéèëíïóöúü",  # Dutch
    "åäöéüšž",  # Swedish and Finnish
    "æøåéóòô",  # Danish and Norwegian
    "áðéíóúýþæö",  # Icelandic
    "áðíóúýæø",  # Faroese
    "àáâäãåæçèéêëíîïñóôöøúûüœß",  # what English borrows
)
_ALPHABETS = {
    "cp1252": _WESTERN,
    # Czech and Slovak, Polish, Hungarian, Romanian, Croatian
    "cp1250": ("áäčďéěíĺľňóôřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıîöşûüİ",),  # Turkish
}
# French and Spanish, although è and ñ are also Czech č and Polish ń.
_SURELY_WESTERN = bytes(range(128)) + "éèêñó’“”«»–—…".encode("cp1252")
_WESTERN_MARKS = "\xa0\xad‘’‚“”„‹›«»–—…•·°±×§¶©®™€£¥¢¡¿½¼¾²ºªµ´†"
_NON_ASCII = re.compile(r"[^\x00-\x7f]")
_STRANDED = re.compile(
    r"(?<=[A-Za-z])[^\x00-\u2fff](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\u2fff](?=[a-z])"
)
_UNLIKE_LATIN = re.compile(
    r"""[À-ÿ]{5,}                                   # a word without one plain letter
    | [a-zß-ÿ][À-Þ] | [À-Þ]{2}[a-z]                 # a capital inside a word
    | (?<=[A-Za-z])[^\x00-\x7fÀ-ž’–—…·´\xa0\xad](?=[A-Za-z])  # a symbol inside a word
    | [¡-ª¬-º¼-¿×][¡-ª¬-º¼-¿×] | [¢-ª¬-º¼-¾×][À-ÿ] | [À-ÿ][¡-¨¬¯-¸¼-¿]  # what a pair of GBK looks like
    | (?<=[A-Za-z0-9])[¡¿] | [¡¿](?![A-Za-zÀ-ÿ]{2}|[A-Z] ) | ‚ | [ŠŽšžŒ](?![a-zà-ÿA-Z])""",
    re.VERBOSE,
)


def detect(sample: bytes) -> Charset | None:
    """The encoding of whole lines, or None if it is unsure."""
    texts: dict[Charset, str] = {}
    for charset in (*CHARSETS, *_RIVALS):
        try:
            text = charset.decode(sample)
        except UnicodeDecodeError:
            continue
        if text not in texts.values():
            texts[charset] = text
    if not sample.translate(None, _SURELY_WESTERN):
        texts.pop(_CENTRAL, None)
    shares = {charset: _everyday_share(text, charset.codec) for charset, text in texts.items()}
    best = max(shares, key=shares.__getitem__, default=None)
    if best not in CHARSETS or shares[best] < _EVERYDAY_SHARE:
        return None
    characters = _NON_ASCII.findall(texts[best])
    if len(texts[best]) < len(sample) and len(set(characters)) < _PAIRS_MINIMUM:
        return None
    # A rival is also out if it is no everyday text, and has two rare characters more than twice as many.
    doubled = min(_EVERYDAY_SHARE, 2 * shares[best] - 1 - 1.5 / len(characters))
    close = [charset for charset, share in shares.items() if share > max(shares[best] - _CLEAR_LEAD, doubled)]
    if best == _GB and shares.get(_KOREAN, 0) < 1 and _is_ordinary_chinese(set(characters)):
        return best
    if len(close) > 1 and (len(characters) < _DETECTOR_MINIMUM or _ask_detector(sample, close) != best):
        return None
    return best


def _is_ordinary_chinese(characters: set[str]) -> bool:
    """Korean and Japanese, misread as GBK, hit a frequent character about one time in seven."""
    return len(characters) >= _FREQUENT_MINIMUM and 2 * len(characters & FREQUENT_CHINESE) >= len(characters)


def _ask_detector(sample: bytes, charsets: list[Charset]) -> Charset | None:
    from charset_normalizer import from_bytes

    # Tags and columns look like noise to it, so it sees only the words that are in question.
    words = b" ".join(word for word in re.split(rb"[\s/]+", sample) if not word.isascii())
    by_codec = {codecs.lookup(charset.codec).name: charset for charset in charsets}
    match = from_bytes(words, cp_isolation=list(by_codec), preemptive_behaviour=False).best()
    return None if match is None else by_codec.get(codecs.lookup(match.encoding).name)


def _everyday_share(text: str, codec: str) -> float:
    """The share of non-ASCII characters that are common in the language that fits best."""
    counts = Counter(_NON_ASCII.findall(text))
    if not counts:
        return 0.0
    if codec in _ALPHABETS:
        return _latin_share(text, counts, _ALPHABETS[codec])
    common = max(sum(counts[c] for c in counts.keys() & each) for each in _repertoires(codec))
    # An accented letter and the next one, misread as a pair, leave an ideograph inside a Latin word.
    share = (common - len(_STRANDED.findall(text))) / counts.total()
    return max(share, _latin_share(text, counts, _WESTERN)) if codec == "gb18030" else share


def _latin_share(text: str, counts: Counter[str], alphabets: tuple[str, ...]) -> float:
    total = counts.total()
    plain = len(re.findall("[A-Za-z]", text))
    if plain < total:
        return 0.0
    common = max(
        sum(count for c, count in counts.items() if c in letters or c.lower() in letters)
        for letters in (alphabet + _WESTERN_MARKS for alphabet in alphabets)
    )
    # Neighbouring code pages differ in a few letters only, so each stray one weighs more.
    return 1 - 3 * (total - common + len(_UNLIKE_LATIN.findall(text))) / total


@cache
def _repertoires(codec: str) -> tuple[frozenset[str], ...]:
    """The frequent characters of each language, which the national standards set apart as their level 1."""
    marks = _range("gbk", 0xA1A1, 0xA1FE) | _range("gbk", 0xA3A1, 0xA3FE) | frozenset("•‧〜−–―—·・〇")
    pinyin = _range("gbk", 0xA8A1, 0xA8BA)
    simplified = marks | pinyin | _range("gbk", 0xB0A1, 0xD7F9, 0xA1)
    traditional = marks | _range("big5", 0xA440, 0xC67E, 0x40)
    japanese = marks | _range("euc_jp", 0xA1A1, 0xA5F6) | _range("euc_jp", 0xB0A1, 0xCFD3)
    return {
        "gb18030": (simplified, traditional | pinyin, japanese),
        "big5hkscs": (traditional,),
        "cp949": (marks | _range("euc_kr", 0xB0A1, 0xC8FE),),
    }.get(codec, (japanese,))


def _range(codec: str, first: int, last: int, lowest_trail: int = 0xA1) -> frozenset[str]:
    pairs = (code.to_bytes(2, "big") for code in range(first, last + 1) if code & 0xFF >= lowest_trail)
    return frozenset(c for pair in pairs if len(c := pair.decode(codec, "ignore")) == 1 and not c.isascii())


@cache
def _extension_handler(extensions: tuple[str, ...]) -> str:
    """The name of an error handler that tries other codecs on the two bytes that failed."""

    def handle(error: UnicodeError) -> tuple[str, int]:
        if isinstance(error, UnicodeDecodeError):
            if _EURO in extensions:
                if error.object[error.start] == 0x80:
                    return "€", error.start + 1
                raise error
            for codec in extensions:
                try:
                    character = error.object[error.start : error.start + 2].decode(codec)
                except UnicodeDecodeError:
                    continue
                if len(character) == 1:
                    return character, error.start + 2
        raise error

    name = "-".join(("annoadapt", *extensions))
    codecs.register_error(name, handle)
    return name
