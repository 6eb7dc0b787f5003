"""Calls to a charger: one at a time, in fair turns, and whatever becomes of their replies."""

import asyncio
import json
import signal
from base64 import b64encode

from tests.support.console import finish
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted

ACCEPTED = {"status": "Accepted"}


async def begin(site, charger, operation="clear-cache", **args):
    """The running operation, and the id of its call."""
    pending = asyncio.create_task(site.run(operation, "CP1", **args))
    return pending, (await charger.receive())[1]


async def control(site):
    contact = json.loads((site.home / "control.json").read_text())
    reader, writer = await asyncio.open_connection("127.0.0.1", contact["port"])

    def send(method, request_id=0, **params):
        writer.write(
            json.dumps({"jsonrpc": "2.0", "id": request_id, "method": method, "params": params}).encode()
            + b"\n"
        )

    async def barrier():
        for _ in range(3):
            send("info", "barrier")
            while json.loads(await reader.readline()).get("id") != "barrier":
                pass

    send("hello", token=contact["token"])
    return send, barrier, writer


async def test_one_call_is_outstanding_and_clients_take_turns(site):
    async with scripted(site.url) as charger:
        clients = {name: await control(site) for name in "ab"}
        for name, times in (("a", 3), ("b", 2)):
            send, barrier, _ = clients[name]
            for n in range(times):
                send("run", n, operation="data-transfer", charger="CP1", args={"vendor_id": name})
            await barrier()
        order = []
        for _ in range(5):
            _, message_id, _, payload = await charger.receive()
            # The very next frame is this reply, so no second call went out meanwhile.
            await charger.call("Heartbeat")
            await charger.send([3, message_id, ACCEPTED])
            order.append(payload["vendorId"])
        assert "".join(order) == "ababa"
        for _, _, writer in clients.values():
            writer.close()


async def test_a_boot_before_the_answer_to_reset_is_answered_and_followed(site):
    async with scripted(site.url) as charger:
        pending, message_id = await begin(site, charger, "reset", follow=True)
        await charger.boot(firmwareVersion="2")
        await charger.send([3, message_id, ACCEPTED])
        result = await pending
    assert (result["ok"], result["effect"]["firmware"]) == (True, "2")


async def test_dropping_the_socket_on_reset_is_unknown_unless_a_boot_follows(site):
    for follow, code in ((False, 4), (True, 0)):
        async with scripted(site.url) as charger:
            pending, _ = await begin(site, charger, "reset", follow=follow)
        async with scripted(site.url) as charger:
            assert (await pending)["exitCode"] == code
            await charger.call("Heartbeat")
    assert len(await site.call("log", action="reset")) == 2
    assert "dropped-after-call" not in await site.findings()


async def test_a_call_that_makes_the_charger_drop_is_named_and_never_repeated(site):
    async with scripted(site.url) as charger:
        pending, _ = await begin(site, charger)
    assert (await pending)["error"]["code"] == "Disconnected"
    async with scripted(site.url) as charger:
        await charger.call("Heartbeat")
    assert "ClearCache" in (await site.findings())["dropped-after-call"]["message"]


async def test_an_unanswered_call_fails_alone_and_its_late_reply_is_not_credited_to_the_next(site):
    async with scripted(site.url) as charger:
        first, first_id = await begin(
            site, charger, "trigger-message", message="BootNotification", timeout=0.5
        )
        await charger.status("Available")
        assert ((await first)["exitCode"], first.result()["error"]["code"]) == (4, "Timeout")
        second, second_id = await begin(site, charger, "trigger-message", message="StatusNotification")
        await charger.send([3, first_id, ACCEPTED])
        await charger.send([3, second_id, {"status": "Rejected"}])
        assert (await second)["response"] == {"status": "Rejected"}
    findings = await site.findings()
    assert set(findings) == {"call-unanswered", "late-reply", "call-refused"}
    assert "The charger answered TriggerMessage after" in findings["late-reply"]["message"]


async def test_what_times_out_or_is_interrupted_in_the_queue_is_never_sent(site):
    async with scripted(site.url) as charger:
        blocking, message_id = await begin(site, charger)
        late = await site.run("reset", "CP1", timeout=0.2)
        assert (late["exitCode"], late["error"]["code"]) == (3, "Busy")
        send, barrier, writer = await control(site)
        send("run", 1, operation="reset", charger="CP1")
        await barrier()
        send("interrupt")
        await barrier()
        await charger.send([3, message_id, ACCEPTED])
        assert (await blocking)["ok"]
        await charger.call("Heartbeat")
        writer.close()
    interrupted = await site.start("reset", "CP2")
    assert b"Waiting" in await interrupted.stderr.readline()
    interrupted.send_signal(signal.SIGINT)
    ran = await finish(interrupted)
    assert (ran.code, "before anything was sent" in ran.err) == (130, True)
    async with scripted(site.url, "CP2") as charger:
        await charger.call("Heartbeat")
    assert await site.call("log", action="Reset") == []


async def test_a_truncated_reply_ends_its_call_at_once(site):
    async with scripted(site.url) as charger:
        pending, message_id = await begin(site, charger, "call", action="GetConfiguration", timeout=600)
        await charger.send(f'[3,"{message_id}",{{"configurationKey":[]')
        result = await pending
        await charger.call("Heartbeat")
    assert (result["exitCode"], result["error"]["code"]) == (1, "MalformedReply")
    assert result["error"]["message"].endswith('{"configurationKey":[]')


async def test_a_reply_with_an_empty_id_is_shown_as_the_probable_answer(site):
    async with scripted(site.url) as charger:
        pending, _ = await begin(
            site,
            charger,
            "call",
            action="GetDiagnostics",
            payload={"location": "ftp://127.0.0.1/"},
            timeout=WAIT_TIMEOUT_S / 6,
        )
        await charger.send([3, "", {"fileName": "log1.txt"}])
        await charger.call("Heartbeat")
        result = await pending
    assert (result["exitCode"], result["probableResponse"]) == (4, {"fileName": "log1.txt"})
    assert "probably the answer to GetDiagnostics" in (await site.findings())["unmatched-reply"]["message"]


async def test_replies_are_read_leniently_and_give_the_right_exit_code(site):
    cases = [
        ("clear-cache", [3, {"status": "accepted "}], 0),
        ("clear-cache", [3, [{"Status": "Accepted"}]], 0),
        ("clear-cache", [3, "ClearCache", ACCEPTED], 0),
        ("clear-cache", [3, {"status": "Maybe"}], 1),
        ("clear-cache", [3, None], 1),
        ("clear-cache", [3, 17], 1),
        ("clear-cache", [4, "NotImplemented", "no", {}], 1),
        ("clear-cache", [4], 1),
        ("get-local-list-version", [3, {"listVersion": "7"}], 0),
        ("unlock-connector", [3, {"status": "UnlockFailed"}], 1),
    ]
    async with scripted(site.url) as charger:
        for operation, (kind, *rest), code in cases:
            pending, message_id = await begin(site, charger, operation)
            await charger.send([kind, message_id, *rest])
            result = await pending
            assert (result["exitCode"], result["ok"]) == (code, code == 0), (rest, result)
    assert "Push the plug" in result["hint"]


async def test_registration_decides_what_may_be_sent(site):
    await site.call("chargers.add", id="CP1", fields={"registration": "pending"})
    await site.call("chargers.add", id="CP2", fields={"registration": "rejected"})
    async with scripted(site.url, boot=False) as pending, scripted(site.url, "CP2", boot=False) as rejected:
        assert {"status": "Pending", "interval": 30}.items() <= (await pending.boot()).items()
        assert (await rejected.boot())["status"] == "Rejected"
        assert (await site.run("remote-start-transaction", "CP1", id_tag="T"))["error"][
            "code"
        ] == "NotAllowed"
        assert (await site.run("clear-cache", "CP2"))["error"]["code"] == "NotAllowed"
        await asyncio.gather(
            site.run("trigger-message", "CP1", message="Heartbeat"),
            pending.answer("TriggerMessage", ACCEPTED),
        )
        await pending.call("Heartbeat")
        assert set(await site.findings()) == {"boot-not-accepted"}
        assert "transactionId" in await pending.start()
        assert set(await site.findings()) == {
            "traffic-before-accepted",
            "transaction-while-not-accepted",
            "boot-not-accepted",
            "tag-refused",
        }
        await site.cli("charger", "set", "CP1", "--registration", "accepted")
        assert {"status": "Accepted", "interval": 60}.items() <= (await pending.boot()).items()


async def test_read_only_refuses_changes_by_any_route_and_allows_reads(idle_site):
    site = idle_site.serve("--read-only")
    async with scripted(site.url) as charger:
        for operation, args in (
            ("reset", {}),
            ("call", {"action": "reset", "payload": {"type": "Soft"}}),
            ("call", {"action": "VendorThing", "no_validate": True}),
            ("data-transfer", {"vendor_id": "x"}),
        ):
            result = await site.run(operation, "CP1", **args)
            assert (result["exitCode"], result["error"]["code"]) == (2, "ReadOnly")
        assert (await site.run("reset", "CP1", dry_run=True))["ok"]
        result, _ = await asyncio.gather(
            site.run("trigger-message", "CP1", message="Heartbeat"),
            charger.answer("TriggerMessage", ACCEPTED),
        )
        assert result["ok"]


async def test_a_new_authorization_key_is_followed_even_if_its_answer_comes_late(site):
    def credentials(key):
        return {
            "additional_headers": {"Authorization": "Basic " + b64encode(b"CP1:" + key.encode()).decode()}
        }

    old, new = "a" * 32, "b" * 32
    await site.call("chargers.add", id="CP1", password=old)
    async with scripted(site.url, **credentials(old)) as charger:
        request = {"key": "AuthorizationKey", "value": new}
        pending, message_id = await begin(
            site, charger, "call", action="ChangeConfiguration", payload=request, timeout=0.5
        )
        assert (await pending)["exitCode"] == 4
        await charger.send([3, message_id, ACCEPTED])
        await charger.call("Heartbeat")
    async with scripted(site.url, **credentials(new)) as charger:
        await charger.call("Heartbeat")


async def test_an_interrupted_call_with_a_long_timeout_frees_the_line(site):
    async with scripted(site.url) as charger:
        send, _, writer = await control(site)
        send("run", 1, operation="clear-cache", charger="CP1", args={"timeout": "1h"})
        await charger.receive()
        writer.close()
        result, _ = await asyncio.gather(site.run("reset", "CP1"), charger.answer("Reset", ACCEPTED))
    assert result["ok"]


async def test_a_shutdown_tells_each_operation_whether_it_was_sent(site):
    async with scripted(site.url) as charger:
        sent, _ = await begin(site, charger)
        unsent = await site.start("clear-cache", "CP2")
        await unsent.stderr.readline()
        await site.cli("shutdown")
    assert ((await sent)["exitCode"], (await finish(unsent)).code) == (4, 3)


def test_an_operation_that_is_interrupted_at_once_still_gives_its_result(site):
    with site.client() as client:
        stream = client.stream("run", operation="clear-cache", charger="CP1")
        stream.interrupt()
        assert stream.result()[-1]["result"]["exitCode"] == 130
