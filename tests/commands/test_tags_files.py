"""`tag import` and `tag export`."""

import json

KOREAN = "카드번호;상태;만료일\r\n0042;Accepted;03/04/2030 00:00Z\r\n=가나;Blocked;\r\n".encode("cp949")
TAGS = [
    {"idTag": "0042", "status": "Accepted", "expiryDate": "2030-04-03T00:00:00.000Z", "parentIdTag": None},
    {"idTag": "=가나", "status": "Blocked", "expiryDate": None, "parentIdTag": None},
]


async def test_an_import_stores_all_or_nothing(idle_site):
    async def load(*flags, data=KOREAN):
        return await idle_site.cli("tag", "import", "-", *flags, stdin=data)

    unclear = await load()
    assert unclear.code == 2 and "line 2" in unclear.err and "--date-order" in unclear.err
    assert "not an encoding" in (await load("--encoding", "klingon")).err
    deletion = {"updateType": "Differential", "localAuthorizationList": [{"idTag": "GONE"}]}
    assert (await load(data=json.dumps(deletion).encode())).code == 2
    assert (await load("--date-order", "dmy", "--dry-run", "--json")).json == TAGS
    assert await idle_site.call("tags.list") == []
    stored = await load("--date-order", "dmy", "--encoding", "cp949")
    assert stored.out == "Imported 2 tags: 2 added, 0 changed, 0 unchanged.\n"
    assert await idle_site.call("tags.list") == TAGS


async def test_an_export_reads_back_and_destroys_nothing(idle_site, tmp_path):
    await idle_site.call("tags.put", tags=TAGS)
    book = tmp_path / "tags.xlsx"
    book.write_text("precious")
    ran = await idle_site.cli("tag", "export", book)
    assert "tags.old.xlsx" in ran.err and (tmp_path / "tags.old.xlsx").read_text() == "precious"
    back = await idle_site.cli("tag", "import", book, "--json")
    assert back.json == {"added": 0, "changed": 0, "unchanged": 2}
    printed = (await idle_site.cli("tag", "export")).out
    assert printed.startswith("\ufeffidTag,") and printed.endswith("\r\n'=가나,Blocked,,\r\n")
    assert (await idle_site.cli("tag", "export", tmp_path / "tags.txt")).code == 2
    assert not (tmp_path / "tags.txt").exists()
