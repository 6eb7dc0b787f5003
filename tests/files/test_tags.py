import io
import json
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.errors import InputError
from ocppctl.files.tags import FORMATS, read_tag_list, read_tags, write_tags

EXAMPLES = Path(__file__).parents[2] / "examples"


def tag(id_tag, status="Accepted", expiry=None, parent=None):
    return {"idTag": id_tag, "status": status, "expiryDate": expiry, "parentIdTag": parent}


def read(text):
    return read_tags(text.encode(), "tags")


def workbook(rows, edit=lambda sheet: None):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(output)
    return output.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "idTag,status\n0042,Accepted\n12E4,Blocked",
        "sep=;\r\nID Tag;STATUS;;\r\n0042;;;\r\n;;;\r\n12E4;blocked;;\r\n",
        "Depot cards, May\n\nid\tCard No.\tState\r1\t0042\taccepted\r2\t12E4\tBLOCKED",
        'Tags\n rfid | active \n "0042" | yes\n\xa012E4 | no\n',
        '이름,카드번호,상태\n"김,\n철수",="0042",정상\n이,12E4,차단',
        "idTag,status\n'0042\nidTag,status\n12E4,Blocked\n12e4,blocked\n# end of list",
        "0042,Accepted\n12E4,Blocked",
        "```csv\r\nidTag,status\r\n0042,Accepted.\r\n12E4,Ｂｌｏｃｋｅｄ\r\n```\r\n",
        '["0042", {"id_tag": " 12E4", "Status": "blocked"}]',
        '{"localAuthorizationList": ["0042", {"idTag": "12E4", "idTagInfo": {"status": "Blocked"}}]}',
    ],
)
def test_files_as_people_save_them(text):
    assert read(text) == [tag("0042"), tag("12E4", "Blocked")]


@pytest.mark.parametrize(
    "text", ["0042\n12E4", "# a b\n 0042 \n\n12E4,", "Tags\nUID\n0042\n12E4", "tag;;\n0042;;\n12E4"]
)
def test_one_tag_a_line(text):
    assert read(text) == [tag("0042"), tag("12E4")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("idTag\nA\n1.23E+15", "line 3: .*turned into a number"),
        ("idTag;parent\nA;1,23E+15", "line 2: the parentIdTag .*turned into a number"),
        ("idTag\n42.0", "line 2: .*turned into a number"),
        ('[\n"A",\n12E4]', "line 3, entry 2: .*turned into a number"),
        ("idTag,expiry\nA,03/04/2027", "line 2: '03/04/2027' could be"),
        ("idTag,status\nab,\nAB,Blocked", "line 3: .*'Blocked' here and 'Accepted' at line 2"),
        ("A" * 21, "line 1: .*21 characters"),
        ("A\x1b[2J", "line 1: .*invisible"),
        ("idTag,status\nA,Bloked", "line 2: .*Did you mean Blocked"),
        ("idTag,stauts\nA,Accepted", "line 1: .*misspelling of status"),
        ("idTag,standing\nA,Blocked", "line 2: .*not read"),
        ("idTag,status\n,Blocked", "line 2: there is no idTag"),
        ("idTag\nA,Blocked", "line 2: .*column 2"),
        ("rfid,card\nA,B", "line 1: .*could both be"),
        ('idTag,note\nA,"x\nB,"y\nC,z', "line 2: a quote"),
        ('idTag\n"A', "line 2: a quote"),
        ("A1\nCARD\nB2", "line 1: .*title or data"),
        ("My depot\nA1", "line 1: .*tag or a remark"),
        ("TagList\nA1", "line 1: .*tag or a heading"),
        ("idTag\nA1\nTotal: 1", "line 3: .*total"),
        ("Kim,0042", "line 1: .*no header"),
        ("\n", "empty"),
        ('{"a": 1}', "no tag list"),
        ('[{"idTag": "A", "idTagInfo": {}}]', "entry 1: idTagInfo has no status"),
    ],
)
def test_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=f"^tags.*{message}"):
        read(text)


def test_faults_are_reported_together():
    with pytest.raises(InputError) as raised:
        read("1E+15\n" * 12)
    assert raised.value.message.splitlines()[10:] == ["... and 2 more."]


def test_a_request_keeps_its_deletions_version_and_type():
    entries = [{"idTag": "A"}, {"idTag": "B", "idTagInfo": {"status": "Accepted", "parentIdTag": "P"}}]
    request = {"listVersion": 7, "updateType": "Differential", "localAuthorizationList": entries}
    for document in (request, [2, "id", "SendLocalList", request]):
        found = read_tag_list(json.dumps(document).encode(), "r.json")
        assert found[:3] == ([tag("A", None), tag("B", parent="P")], 7, "Differential")


def test_workbook_as_its_author_saw_it(seoul):
    def edit(sheet):
        sheet["B4"].number_format = "0000"
        sheet.merge_cells("C4:C5")
        sheet["XFD1000000"].number_format = "0"
        sheet.parent.create_sheet("Notes", 0)["A1"] = "Read this first"

    rows = [[None, "Depot"], [], [None, "Tag", "Status", "Expires"], [None, 42, "Blocked", date(2027, 4, 3)]]
    found = read_tags(workbook([*rows, [None, 12345678]], edit), "misnamed.csv")
    assert found == [tag("0042", "Blocked", "2027-04-02T15:00:00.000Z"), tag("12345678", "Blocked")]


@pytest.mark.parametrize(
    ("value", "number_format", "cause"),
    [
        (1234567890123456, "General", "number"),
        (120000, "0.00E+00", "number"),
        (1.5, "General", "number"),
        (date(2027, 3, 1), "d-mmm", "date"),
        ("=A9", "General", "formula"),
        ("#N/A", "General", "error"),
    ],
)
def test_cells_that_lost_their_tag(value, number_format, cause):
    data = workbook([["idTag"], [value]], lambda sheet: setattr(sheet["A2"], "number_format", number_format))
    with pytest.raises(InputError, match=f"sheet 'Sheet', row 2: .*{cause}"):
        read_tags(data, "t.xlsx")


def test_unreadable_workbooks():
    twice = workbook([["idTag"], ["A"]], lambda sheet: sheet.parent.copy_worksheet(sheet))
    for data, message in (
        (twice, "could each be"),
        (twice[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
    ):
        with pytest.raises(InputError, match=message):
            read_tags(data, "t.xlsx")


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "names",
    [["0042", "12E4", "=1+1", "-5", "홍길동"], ["A1", "CARD", "a,b", "a;b", '"', "'=1", "a b", "#7"], []],
)
def test_awkward_tags_read_back(format, names):
    tags = [tag(name) for name in names]
    assert read_tags(write_tags(tags, format), f"t.{format}") == tags


@pytest.mark.parametrize("format", FORMATS[:-1])
def test_details_read_back(format):
    tags = [tag("A", "ConcurrentTx", "2027-04-03T10:00:00.123Z", "007"), tag("B")]
    assert read_tags(write_tags(tags, format), "t") == tags


def test_a_format_that_would_lose_data_is_refused():
    with pytest.raises(InputError, match="cannot store the status"):
        write_tags([tag("A", "Blocked")], "txt")
    with pytest.raises(InputError, match="cannot store this list"):
        write_tags([tag("A", None)], "csv")


def test_a_written_workbook_has_only_text():
    sheet = openpyxl.load_workbook(io.BytesIO(write_tags([tag("=1+1")], "xlsx"))).active
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["A2"].number_format) == ("=1+1", "s", "@")


PIECES = ["idTag", "expiry", "sep=", "2027-", "1", "A", "null", *',;\t\n\r"[]{}:/ \0é']


@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_gives_valid_tags_or_a_message(text):
    try:
        assert all(0 < len(found["idTag"]) <= 20 for found in read(text))
    except InputError as error:
        assert error.message.startswith("tags")


@pytest.mark.parametrize("name", ["tags.csv", "tags.txt"])
def test_examples(name):
    found = read_tags((EXAMPLES / name).read_bytes(), name)
    assert [each["idTag"] for each in found[:3]] == ["04A2B3C4D5E6F7", "0042", "12E4"]


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_a_type_is_kept_and_allows_a_longer_tag(format):
    plain = {"idTag": "B", "status": "Accepted", "expiryDate": None, "parentIdTag": None}
    tags = [plain | {"idTag": "A" * 36, "type": "eMAID"}, plain]
    assert read_tags(write_tags(tags, format), f"tags.{format}") == tags
    with pytest.raises(InputError, match="type"):
        write_tags(tags, "txt")


def test_a_type_column_with_other_words_is_ignored():
    assert ["type" in tag for tag in read_tags(b"idTag,Type\nA1,visitor\nB2,local\n", "t.csv")] == [False] * 2
    assert read_tags(b"idTag,Token type\nA1,iso14443\n", "t.csv")[0]["type"] == "ISO14443"
