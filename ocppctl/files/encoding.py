"""Turn a file's bytes into text, or refuse when the bytes leave the encoding in doubt."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from ocppctl.errors import InputError
from ocppctl.files.errors import problem, quoted

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
_WESTERN_PUNCTUATION = "\xa0«»‘’‚“”„–—…€£°¿¡"
_COMMON_SYLLABLES = (
    "가각간갈감갑값강같개객거건검것게겨격견결경계고곡곤골공과관광교구국군권귀규균그극근글금급기길김나난날"
    "남내너네년노논농누는능니님다단달담당대더덕데도독동되된됨두드득든들등디라락란람랑래량러럼레려력련렬령"
    "례로록론료룡루류륜률르른를름리린림립마막만말망매머먼메면명모목몰무문물미민밀및바박반받발방배백버번범"
    "법베변별병보복본봉부북분불브블비빈빌빠사산삼상새색생서석선설섭성세센션소속손송수숙순술스습승시식신실"
    "심아악안알암압앙애액야약양어언엄업없었에엔여역연열염영예오옥온와완왕외요용우욱운울웅원월위유육윤율으"
    "은을음응의이익인일임입있자작잔장재저적전절점접정제조족존종좌주준중즈증지직진질집차찬참창채책처천철청"
    "체초총최추축출충취측층치카커케코크클키타탁태택터테토통퇴트특티팀파판패퍼페편평포폭폰표품프플피필하학"
    "한할함합항해행허험헌혁현협형혜호홍화확환활황회효후훈휘휴희"
)
_FIX = "Save it as UTF-8. Commands that read tags or settings also take --encoding cp949 or cp1252."


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file. A byte-order mark outranks `encoding`, which outranks detection."""
    marked = next((marked for mark, marked in _MARKS if data.startswith(mark)), None)
    text = _decode_as(data, name, marked or encoding or _detect(data, name))
    if _BINARY.search(text):
        raise _not_text(name)
    # Joined files have a mark where each part begins, and DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")


def decode_lines(stream: BinaryIO, name: str) -> Iterator[str]:
    """The lines of a stream, decoded as `decode` does it. Lines of UTF-8 are given as soon as they arrive.

    Any other encoding is detected from the whole text, so the stream is then read to its end first.
    """
    reader = io.TextIOWrapper(stream, "latin-1", newline="")
    seen: list[bytes] = []
    for line in reader:
        seen.append(line.encode("latin-1"))
        text = None if "\0" in line else _attempt(seen[-1], "utf-8")
        if text is None:
            whole = decode(b"".join(seen) + reader.read().encode("latin-1"), name)
            yield from islice(io.StringIO(whole, newline=None), len(seen) - 1, None)
            return
        yield text.lstrip("\ufeff").removesuffix("\x1a")


def _not_text(name: str) -> InputError:
    return problem(name, None, "this is not a text file.", "Check the file's name, or save it as UTF-8 text.")


def _decode_as(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"byte 0x{data[error.start]:02X} is not valid {encoding}."
        raise problem(name, f"line {line}", cause, _FIX) from None
    except (LookupError, ValueError):
        hint = "Use a name like utf-8, utf-16, cp949 or cp1252."
        raise InputError(f"{quoted(encoding)} is not a text encoding.", hint) from None


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _detect(data: bytes, name: str) -> str:
    if b"\0" in data:
        return _wide_encoding(data, name)
    if _BINARY.search(data.decode("latin-1")):
        raise _not_text(name)
    if _attempt(data, "utf-8") is not None:
        return "utf-8"
    lines = [(number, line) for number, line in enumerate(data.splitlines(), 1) if not line.isascii()]
    korean, western = _reads_as_korean(data), _reads_as_western(data)
    utf8_lines = [number for number, line in lines if _attempt(line, "utf-8")]
    # A short Korean word can be valid UTF-8 by chance, but a Western one hardly ever is.
    if utf8_lines and not korean:
        other = next(number for number, line in lines if not _attempt(line, "utf-8"))
        raise problem(name, f"line {other}", f"this line is not UTF-8, but line {utf8_lines[0]} is.", _FIX)
    if western and not korean:
        return "cp1252"
    if korean and not western and _has_common_syllables(data.decode("cp949")):
        return "cp949"
    number, line = lines[0]
    readings = [f"{quoted(text)} in {page}" for page in ("cp949", "cp1252") if (text := _attempt(line, page))]
    cause = "the encoding is unclear" + (f": it reads {' and '.join(readings)}." if readings else ".")
    raise problem(name, f"line {number}", cause, _FIX)


def _wide_encoding(data: bytes, name: str) -> str:
    """UTF-16 or UTF-32 without a mark: the byte order that yields the most ASCII."""
    scores = {
        encoding: len(text.encode("ascii", "ignore"))
        for encoding in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
        if (text := _attempt(data, encoding)) and not _BINARY.search(text)
    }
    best = max(scores, key=scores.__getitem__, default=None)
    # One stray NUL in an ordinary file also decodes as UTF-16, to a page of Chinese.
    if best is None or scores[best] * 12 < len(data):
        raise _not_text(name)
    return best


# Statistical detectors guess on the few non-ASCII bytes that a tag list has, so these rules ask
# instead whether each reading is spelled as its languages are, and exactly one must say yes.


def _reads_as_korean(data: bytes) -> bool:
    """Nearly all of Korean uses the 2,350 syllables and the symbols that EUC-KR writes in two bytes."""
    foreign = "".join(_NON_ASCII.findall(_attempt(data, "cp949") or ""))
    codes = [character.encode("euc-kr", "ignore") for character in foreign]
    syllables = sum(len(code) == 2 and 0xB0 <= code[0] <= 0xC8 for code in codes)
    symbols = sum(len(code) == 2 and code[0] < 0xB0 for code in codes)
    return syllables > 0 and syllables + symbols >= 0.85 * len(codes)


def _has_common_syllables(text: str) -> bool:
    """Chinese in GBK also decodes to Korean syllables, but mostly to rare ones."""
    syllables = set(re.findall("[가-힣]", text))
    return len(syllables.intersection(_COMMON_SYLLABLES)) * 2 >= len(syllables)


def _reads_as_western(data: bytes) -> bool:
    """Western text has accents and signs one at a time, or a few together in a word with plain letters."""
    text = _attempt(data, "cp1252")
    if text is None:
        return False
    for run in _NON_ASCII.finditer(text):
        letters = run[0].strip(_WESTERN_PUNCTUATION)
        if len(run[0]) == 1 or not letters:
            continue
        neighbours = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        if len(letters) > 3 or not letters.isalpha() or not any(map(str.isalpha, neighbours)):
            return False
    return True
