import asyncio
import json

from tests.support.wire import scripted, simulated


def tag_file(folder, *tags):
    path = folder / "tags.txt"
    path.write_text("\n".join(tags))
    return path


def gist(request):
    tags = [entry["idTag"] for entry in request["localAuthorizationList"]]
    return request["updateType"], request["listVersion"], tags


async def opening(charger, version, **limits):
    entries = [{"key": key, "readonly": True, "value": value} for key, value in limits.items()]
    await charger.answer("GetConfiguration", {"configurationKey": entries})
    await charger.answer("GetLocalListVersion", {"listVersion": version})


async def update(charger, status="Accepted"):
    return gist(await charger.answer("SendLocalList", {"status": status}))


async def test_a_list_is_split_changed_and_cleared(site, tmp_path):
    async def version():
        return (await site.run("get-local-list-version", "CP1"))["response"]["listVersion"]

    limits = {"SendLocalListMaxLength": "2", "LocalAuthListMaxLength": "5"}
    async with simulated(site, configuration=limits):
        ran = await site.cli("send-local-list", "CP1", tag_file(tmp_path, *"ABCDE"), "--json")
        parts = [(each["updateType"], each["listVersion"], each["tags"]) for each in ran.json["updates"]]
        assert parts == [("Full", 1, 2), ("Differential", 2, 2), ("Differential", 3, 1)]
        too_long = await site.run("send-local-list", "CP1", file=tag_file(tmp_path, *"ABCDEF"))
        assert too_long["exitCode"] == 2 and "stores 5 at most" in too_long["error"]["message"]
        assert await version() == 3
        removal = await site.run("send-local-list", "CP1", remove=["b"])
        assert removal["ok"] and removal["request"]["localAuthorizationList"] == [{"idTag": "b"}]
        assert (await site.run("send-local-list", "CP1", clear=True))["ok"]
        assert await version() == 0


async def test_with_no_file_it_sends_the_consoles_tags_but_never_none(site):
    assert "--clear" in (await site.run("send-local-list", "CP1"))["error"]["hint"]
    await site.call("tags.put", tags=[{"idTag": "0042", "status": "Blocked", "parentIdTag": "P"}])
    async with simulated(site):
        result = await site.run("send-local-list", "CP1", list_version=7)
    assert result["ok"] and result["request"] == {
        "listVersion": 7,
        "updateType": "Full",
        "localAuthorizationList": [{"idTag": "0042", "idTagInfo": {"status": "Blocked", "parentIdTag": "P"}}],
    }


async def test_a_mismatch_is_followed_by_a_full_list_that_keeps_earlier_tags(site, tmp_path):
    def send(*tags, **args):
        return asyncio.create_task(site.run("send-local-list", "CP1", file=tag_file(tmp_path, *tags), **args))

    async with scripted(site.url) as charger:
        job = send("A", "B")
        await opening(charger, 4)
        assert await update(charger) == ("Full", 5, ["A", "B"])
        await job
        job = send("C", remove=["a"])
        await opening(charger, 5)
        assert await update(charger, "VersionMismatch") == ("Differential", 6, ["C", "a"])
        await charger.answer("GetLocalListVersion", {"listVersion": 9})
        assert await update(charger) == ("Full", 10, ["B", "C"])
        result = await job
        assert result["ok"] and result["listVersion"] == 10 and "VersionMismatch" in result["notes"][0]

        job = send("D", differential=True, no_fallback=True)
        await opening(charger, 10)
        await update(charger, "VersionMismatch")
        assert (await job)["exitCode"] == 1


async def test_a_list_we_never_saw_is_replaced_only_on_a_mismatch(site, tmp_path):
    await site.call("tags.put", tags=[{"idTag": "OWN"}])
    args = {"file": tag_file(tmp_path, "NEW"), "differential": True}
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("send-local-list", "CP1", **args))
        await opening(charger, -7)
        assert await update(charger, "Failed") == ("Differential", 1, ["NEW"])
        assert (await job)["exitCode"] == 1
        job = asyncio.create_task(site.run("send-local-list", "CP1", **args))
        await opening(charger, 1)
        await update(charger, "VersionMismatch")
        await charger.answer("GetLocalListVersion", {"listVersion": 1})
        assert await update(charger) == ("Full", 3, ["OWN", "NEW"])
        assert (await job)["ok"]


async def test_a_split_list_is_tried_twice_and_says_how_far_it_got(site, tmp_path):
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("send-local-list", "CP1", file=tag_file(tmp_path, *"ABC")))
        await opening(charger, 0, SendLocalListMaxLength="2", LocalAuthListEnabled="False")
        assert [await update(charger), await update(charger, "Failed")][1] == ("Differential", 2, ["C"])
        await charger.answer("GetLocalListVersion", {"listVersion": 1})
        assert await update(charger) == ("Full", 3, ["A", "B"])
        await update(charger, "Failed")
        result = await job
    assert (result["exitCode"], result["listVersion"]) == (1, 3)
    assert "LocalAuthListEnabled true" in result["notes"][0]
    assert result["notes"][-1] == "The update stopped after 2 of 3 tags."


async def test_a_dry_run_needs_no_console_and_a_request_file_keeps_its_meaning(idle_site, tmp_path):
    async def dry(*words, stdin=b""):
        return await idle_site.cli("send-local-list", "CP1", *words, "--dry-run", "--json", stdin=stdin)

    request = {"listVersion": 8, "updateType": "Differential", "localAuthorizationList": [{"idTag": "GONE"}]}
    assert (await dry("-", stdin=json.dumps(request).encode())).json["request"] == request
    assert (await dry("-", stdin=json.dumps(request | {"updateType": "Full"}).encode())).code == 2
    split = await dry(tag_file(tmp_path, *"ABC"), "--batch-size", 2)
    assert list(map(gist, split.json["requests"])) == [("Full", 1, ["A", "B"]), ("Differential", 2, ["C"])]
    damaged = await dry(tag_file(tmp_path, "A", "1.23E+15"))
    assert damaged.code == 2 and "tags.txt, line 2" in damaged.err
    assert (await dry("--clear", "--differential")).code == 2
    assert not (idle_site.home / "console.log").exists()


async def test_the_fallback_reads_a_list_that_the_first_release_stored(site):
    info = {"status": "Blocked", "expiryDate": "2031-01-01T00:00:00.000Z", "parentIdTag": "P"}
    entries = [{"idTag": "A", "idTagInfo": info}, {"idTag": "B", "idTagInfo": {"status": "Accepted"}}]
    path = site.home / "local-lists" / "CP1.json"
    path.parent.mkdir()
    path.write_text(json.dumps({"listVersion": 4, "updateType": "Full", "localAuthorizationList": entries}))
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("send-local-list", "CP1", remove=["B"]))
        await opening(charger, 4)
        await update(charger, "Failed")
        await charger.answer("GetLocalListVersion", {"listVersion": 4})
        sent = await charger.answer("SendLocalList", {"status": "Accepted"})
        assert (await job)["ok"]
    assert sent == {"listVersion": 6, "updateType": "Full", "localAuthorizationList": entries[:1]}
    assert json.loads(path.read_text()) == sent
