import pytest

from ocppctl.errors import InputError
from ocppctl.files.encoding import decode


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("text", ["0042", "idTag,이름\r\n0042,가나다\r\n"])
def test_unicode_with_and_without_a_mark(text, encoding, mark):
    assert decode((mark + text).encode(encoding), "f") == text


@pytest.mark.parametrize("text", ["김", "1층", "A동,홍길동", "카드번호,상태\n0042,차단", "서울 주차장 ①"])
def test_korean_code_page(text):
    assert decode(text.encode("cp949"), "f") == text


@pytest.mark.parametrize("text", ["Müller", "Größe", "Ärger", "café, 5 €", "20°C", "“José” – São João"])
def test_western_code_page(text):
    assert decode(text.encode("cp1252"), "f") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a\nAÇÃO".encode("cp1252"), "line 2: the encoding is unclear.*A플O.*AÇÃO"),
        ("北京车场".encode("gbk"), "unclear"),
        ("Иванов".encode("cp1251"), "unclear"),
        ("駐車場のカード".encode("shift_jis"), "unclear"),
        ("Müller\n".encode() + "Müller".encode("cp1252"), "line 2: this line is not UTF-8, but line 1 is"),
        (b"\xef\xbb\xbfa\n\xff", "line 2: byte 0xFF is not valid utf-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"idTag\n0042\n0043\n0044\n\0", "not a text file"),
    ],
)
def test_doubt_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode(data, "f")


def test_a_named_encoding_settles_doubt_but_a_mark_outranks_it():
    assert decode("AÇÃO".encode("cp1252"), "f", "windows-1252") == "AÇÃO"
    assert decode("é".encode("utf-8-sig"), "f", "cp949") == "é"


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_unknown_encoding(encoding):
    with pytest.raises(InputError, match="not a text encoding"):
        decode(b"a", "f", encoding)
