"""A blocked tag is never read as accepted, and no column is dropped without a word."""

import json

import pytest

from ocppctl.errors import InputError
from ocppctl.files.tags import read_tag_list


def read(text, **meanings):
    return read_tag_list(text.encode(), "tags", meanings=meanings)


def statuses(listed):
    return [(tag["idTag"], tag["status"]) for tag in listed.tags]


def steve(pk, tag, limit):
    return {
        "ocppTagPk": pk,
        "idTag": tag,
        "parentOcppTagPk": None,
        "parentIdTag": None,
        "expiryDate": None,
        "inTransaction": bool(limit),
        "blocked": not limit,
        "maxActiveTransactionCount": limit,
        "activeTransactionCount": limit,
        "note": "",
    }


ONE_BLOCKED = [("AA11", "Accepted"), ("BB22", "Blocked")]


@pytest.mark.parametrize(
    "text",
    [
        "idTag,blocked\nAA11,false\nBB22,true",
        "idTag,blocked\nAA11,ok\nBB22,yes",
        "idTag,disabled\nAA11,0\nBB22,1",
        "idTag;Geblokkeerd\nAA11;ONWAAR\nBB22;WAAR",
        "idTag,Is Locked?\nAA11\nBB22,Y",
        "Kartennummer;Gesperrt\nAA11;nein\nBB22;ja",
        "Karte;Gesperrt\nAA11;\nBB22;x",
        "Karte;Aktiv\nAA11;WAHR\nBB22;FALSCH",
        "카드번호,사용여부\nAA11,Y\nBB22,N",
        "카드번호,사용 여부\nAA11,O\nBB22,X",
        "카드번호,분실여부\nAA11,X\nBB22,O",
        "card_no,USE_YN,DEL_YN\nAA11,Y,N\nBB22,Y,Y",
        "idTag,status,active\nAA11,Accepted,yes\nBB22,Accepted,no",
        "idTag,status,note\nAA11,,Kim\nBB22,lost,lost in May",
        "id_tag,max_active_transaction_count\nAA11,-1\nBB22,0",
        '[{"idTag": "AA11", "blocked": false}, {"idTag": "BB22", "blocked": true}]',
        json.dumps([steve(1, "AA11", 1), steve(2, "BB22", 0)]),
    ],
)
def test_columns_that_block(text):
    listed = read(text)
    assert statuses(listed) == ONE_BLOCKED
    assert listed.notes


@pytest.mark.parametrize(
    ("text", "heading"),
    [
        ("idTag,paid\nAA11,yes\nBB22,no", "paid"),
        ("idTag,zablokowana\nAA11,nie\nBB22,tak", "zablokowana"),
        ("idTag,停止\nBB22,はい", "停止"),
        ("idTag,flag\nAA11,0\nBB22,1", "flag"),
        ("idTag,status,paid\nAA11,Accepted,N", "paid"),
        ("idTag,Zustand\nAA11,aktiv\nBB22,gesperrt", "Zustand"),
        ("idTag,contract end\nAA11,\nBB22,31.12.2025", "contract end"),
        ("idTag,note\nAA11,Kim\nCC33,Lee\nBB22,stolen in May", "note"),
        ("idTag,Sperrgrund\nAA11,\nBB22,Mahnung", "Sperrgrund"),
        ("idTag,Blocked (0 = yes)\nAA11,1\nBB22,0", "Blocked (0 = yes)"),
        ("idTag,,name\nAA11,true,Kim", "column 2"),
        ("idTag,active\nAA11,x\nBB22,", "active"),
        ("idTag,blocked\nAA11,maybe", "blocked"),
        ("idTag,Gesperrt\nAA11,o\nBB22,x", "Gesperrt"),
        ('[{"idTag": "AA11", "access": {"barred": true}}]', "access.barred"),
    ],
)
def test_a_doubtful_column_is_refused_until_the_person_explains_it(text, heading):
    with pytest.raises(InputError) as raised:
        read(text)
    assert f"'{heading}'" in raised.value.message and "--column" in raised.value.hint
    listed = read(text, **{heading: "ignore"})
    assert {status for _, status in statuses(listed)} <= {"Accepted", None}
    assert f"'{heading}'" in listed.notes[-1]


@pytest.mark.parametrize(
    ("text", "meanings"),
    [
        ("idTag,paid\nAA11,yes\nBB22,", {"Paid": "allowed"}),
        ("idTag,flag\nAA11,0\nBB22,1", {"flag": "blocked"}),
        ("idTag,status\nAA11,1\nBB22,0", {"status": "allowed"}),
        ("Chip,State,Zustand\nAA11,CA,aktiv\nBB22,NY,gesperrt", {"chip": "idTag", "Zustand": "status"}),
        ('[{"chip": "AA11", "off": 0}, {"chip": "BB22", "off": 1}]', {"chip": "idTag", "off": "blocked"}),
    ],
)
def test_the_person_says_how_to_read_a_column(text, meanings):
    assert statuses(read(text, **meanings)) == ONE_BLOCKED


def test_harmless_columns_are_named_and_not_refused():
    listed = read(
        "No,idTag,Name,Created,Floor,Phone\n1,AA11,Kim,2026-01-05,1,010-1234-5678\n2,BB22,No,2026-02-05,0,"
    )
    assert statuses(listed) == [("AA11", "Accepted"), ("BB22", "Accepted")]
    assert listed.notes == ["These columns were ignored: 'No', 'Name', 'Created', 'Floor', 'Phone'."]


@pytest.mark.parametrize(
    ("text", "meanings", "message"),
    [
        ("idTag,a\nAA11,b", {"c": "blocked"}, "'c', which is not a column"),
        ("AA11,false\nBB22,true", {}, "no header"),
        ('{"tags": ["AA11"], "blocked": ["AA11"]}', {}, "'blocked' is not read"),
        ("Blocked cards, May\nidTag\nAA11", {}, "line 1: the title .* the tags have no status"),
        ("idTag\nAA11  # Kim", {}, "line 2: .*remark"),
    ],
)
def test_other_doubts(text, meanings, message):
    with pytest.raises(InputError, match=message):
        read(text, **meanings)
