"""The control socket and the Python client, as a script would use them."""

import asyncio
import json

import pytest

from ocppctl.client import Client
from ocppctl.errors import InputError, LocalError
from ocppctl.operations.catalogue import OPERATIONS
from ocppctl.workflows import registry
from tests.support.wire import simulated


async def talk(site, *requests):
    """Each request's answer; None where the console hung up instead."""
    contact = json.loads((site.home / "control.json").read_text())
    reader, writer = await asyncio.open_connection("127.0.0.1", contact["port"])
    answers = []
    for request in requests:
        text = request if isinstance(request, str) else json.dumps({"jsonrpc": "2.0", "id": 1, **request})
        writer.write(text.replace("TOKEN", contact["token"]).encode() + b"\n")
        try:
            answers.append(json.loads(await reader.readline() or "null"))
        except ConnectionError:
            answers.append(None)
    writer.close()
    return answers


async def test_a_client_without_the_token_is_refused(site):
    for first in (
        {"method": "shutdown"},
        {"method": "hello", "params": {"token": "guess"}},
        {"method": "hello"},
        "GET / HTTP/1.1",
    ):
        refusal, after = await talk(site, first, {"method": "shutdown"})
        assert (refusal["error"]["data"]["code"], after) == ("Unauthorized", None)
    assert (await site.call("info"))["running"]


async def test_bad_requests_get_json_rpc_errors_and_the_connection_goes_on(site):
    _, *errors, last = await talk(
        site,
        {"method": "hello", "params": {"token": "TOKEN"}},
        "{",
        "[1]",
        {"method": "nothing"},
        {"method": "status", "params": {"charger": 5}},
        {"method": "status", "params": {"colour": "red"}},
        {"method": "wait"},
        {"method": "run", "params": {"operation": "reset", "charger": "CP1", "args": {"type": "medium"}}},
        {"method": "status"},
    )
    assert [each["error"]["code"] for each in errors] == [
        -32700,
        -32600,
        -32601,
        -32602,
        -32602,
        -32602,
        -32000,
    ]
    assert errors[-1]["error"]["data"]["exitCode"] == 2
    assert last == {"jsonrpc": "2.0", "id": 1, "result": []}


async def test_the_python_client_runs_watches_and_raises(site):
    def script():
        with Client(site.home) as client, Client(site.home) as watcher:
            events = watcher.watch("CP1", ["transaction"])
            (result,) = client.run("RemoteStartTransaction", "CP1", id_tag="T", connector=2)
            assert (result["response"], next(events)["connector"]) == ({"status": "Accepted"}, 2)
            with pytest.raises(InputError, match="--connector"):
                client.run("unlock-connector", "CP1", connector=0)
            # The watch is abandoned by the next request.
            assert [charger["id"] for charger in watcher.status()] == ["CP1"]

    async with simulated(site):
        await asyncio.to_thread(script)


def test_a_client_that_may_not_embed_reads_the_stores_and_refuses_the_rest(idle_site):
    with idle_site.client() as client:
        assert client.status() == []
        with pytest.raises(LocalError, match="No console is running"):
            client.run("reset", "CP1")


def test_a_client_finds_the_next_console_after_its_own_has_gone(site):
    with site.client() as client:
        first = client.call("info")["pid"]
        site.stop()
        assert client.call("info")["running"] is False
        site.serve()
        assert client.call("info")["pid"] == site.info["pid"] != first


def test_every_operation_has_a_workflow_for_each_of_its_protocols():
    for operation in OPERATIONS.values():
        assert all(callable(registry.find(operation, protocol)) for protocol in operation.protocols)
