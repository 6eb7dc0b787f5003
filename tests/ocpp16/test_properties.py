"""No frame crashes a session, and every call with a readable id gets exactly one valid reply."""

import asyncio
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ocpp.messages import get_validator

from ocppctl.core.events import USUAL_EVENTS
from ocppctl.core.subscription import Subscription
from ocppctl.display.events import describe
from ocppctl.display.text import UNSAFE
from ocppctl.protocols.ocpp16.actions import DURABLE, FROM_CHARGER, TO_CHARGER
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj import handshake
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.store import queries
from tests.support.exchange import Exchange

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
anything = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=4,
)
TIMES = [
    "2025-03-01T10:00:00Z",
    "2025-03-01T11:00:00",
    "0001-01-01T00:00:00+23:59",
    "2016-12-31T23:59:60Z",
    "0000-01-01T00:00:00Z",
]


def near(rules):
    """Mostly what the schema asks for, with anything at all in any place."""
    if rules["type"] == "object":
        right = st.fixed_dictionaries(
            {}, optional={name: near(inner) for name, inner in rules["properties"].items()}
        )
        right |= st.fixed_dictionaries({name: near(inner) for name, inner in rules["properties"].items()})
    elif rules["type"] == "array":
        right = st.lists(near(rules["items"]), max_size=2)
    elif rules["type"] == "string":
        right = st.sampled_from(
            rules.get("enum") or (TIMES if "format" in rules else ["1", "7e3", "-2", "TAG1", "\x1b[2J"])
        )
    else:
        right = st.booleans() if rules["type"] == "boolean" else st.integers(-1, 3)
    return st.integers(0, 7).flatmap(lambda dice: right if dice < 7 else anything)


def payloads(actions, suffix=""):
    return st.one_of([st.tuples(st.just(action), near(SCHEMAS.get(action + suffix))) for action in actions])


calls = payloads(FROM_CHARGER) | payloads(sorted(DURABLE))


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    """Sends a frame into one long session, and gives the replies."""

    async def begin():
        return Exchange(tmp_path_factory.mktemp("fuzz"))

    async def send(data, outstanding):
        if outstanding:
            exchange.session.calls.open()
            exchange.session.calls.submit(call := Call(outstanding, {}, None, 60, id="id"))
        exchange.sent.clear()
        with Subscription(exchange.fleet, USUAL_EVENTS) as feed:
            await exchange.send(data)
            while event := await feed.next(0):
                assert not UNSAFE.search(describe(event)[0])
        if outstanding:
            assert call.is_done
        assert "internal-error" not in exchange.findings()
        assert exchange.fleet.journal.commit()
        assert queries.chargers(exchange.fleet.journal.database)
        queries.running_transactions(exchange.fleet.journal.database)
        exchange.fleet.findings.clear("CP1")
        return exchange.sent

    with asyncio.Runner() as runner:
        exchange = runner.run(begin())
        yield lambda data, outstanding=None: runner.run(send(data, outstanding))


@settings(max_examples=500)
@given(calls)
def test_any_payload_gets_one_reply_that_the_ocpp_package_finds_valid(play, call):
    action, payload = call
    (reply,) = play(json.dumps([2, "id", action, payload]))
    assert reply[1] == "id"
    assert reply[0] == 3 or action not in DURABLE
    if reply[0] == 3:
        get_validator(3, action, "1.6").validate(reply[2])


@given(calls, st.integers(0, 300), st.integers(0, 300), st.binary(max_size=4))
def test_damage_after_the_id_still_earns_exactly_one_reply(play, call, start, length, inserted):
    head, rest = b'[2,"id",', json.dumps(call).encode()[1:]
    (reply,) = play(head + rest[:start] + inserted + rest[start + length :])
    assert reply[1] == "id"


@given(payloads(TO_CHARGER, "Response"))
def test_any_reply_ends_its_call_and_is_not_answered(play, reply):
    assert play(json.dumps([3, "id", reply[1]]), reply[0]) == []


@given(st.binary(max_size=40) | st.lists(st.sampled_from([2, 3, 4]) | anything, max_size=6).map(json.dumps))
def test_arbitrary_frames_get_one_reply_at_most(play, data):
    assert len(play(data)) <= 1


@given(st.binary(max_size=30), st.binary(max_size=60))
def test_any_request_head_parses_or_is_refused(target, headers):
    upgrade = handshake.parse(b"GET " + target + b" HTTP/1.1\r\nSec-WebSocket-Key: " + headers)
    if upgrade is not None:
        assert upgrade.identity is None or upgrade.identity.encode()
        assert handshake.acceptance(upgrade, upgrade.choose(["ocpp1.6"])).count(b"\r\n\r\n") == 1
