import asyncio

import pytest
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.document import Document
from prompt_toolkit.utils import get_cwidth

from ocppctl.commands.shell.history import PrivateHistory, SecretFreeAutoSuggest, contains_secret
from ocppctl.commands.shell.live import BURST, EventBuffer, SiteSummary
from ocppctl.commands.shell.toolbar import toolbar
from ocppctl.completions import candidates
from ocppctl.core.events import DisconnectedEvent, HeartbeatEvent, MissedEvent, RefusedEvent
from ocppctl.home import Home


@pytest.mark.parametrize(
    "line",
    [
        "change-configuration CP1 authorizationkey correct-horse-battery",
        "change-configuration AuthorizatonKey correct-horse-battery",
        "change-configuration Wifi'Pass'word hunter2",
        "change-configuration CP1 VendorKey 00112233445566778899aabbccddeeff",
        """call CP1 ChangeConfiguration '{"value": "hunter2", "key": "AuthorizationKey"}'""",
        """call CP1 ChangeConfiguration '{"value": "hunter2", "key": "Wifi\\u0050assword"}""",
        """call CP1 UpdateFirmware '{"location": "ftp:\\/\\/me:hunter2@host\\/f"}'""",
        "get-diagnostics CP1 --location=ftp://me@corp:hun/ter2@host/",
        "status # the password is hunter2",
        "charger add CP1 --password-stdin=hunter2",
        "update-firmware CP1 'https://files.example/fw.bin?token=abc'",
        "update-firmware CP1 https://files.example/fw.bin?v=2&sig=abc",
        "change-configuration CP1 G_Authentication 58203917",
        "data-transfer CP1 acme --message-id SetPin --data 1234",
        "data-transfer CP1 acme --data 4111111111111111",
        "remote-start-transaction CS1 8273648 --type KeyCode",
        "tag add --type=keycode 8273648",
    ],
)
def test_a_secret_is_recognised(line):
    assert contains_secret(line)


@pytest.mark.parametrize(
    "line",
    [
        "change-configuration CP1 AuthorizationCacheEnabled true",
        "charger add CP1 --password-stdin",
        "update-firmware CP1 http://127.0.0.1:9080/firmware.bin",
        "reset 1FF1D12A4A14",
        "change-configuration CP1 G_Authentication true",
    ],
)
def test_an_ordinary_line_is_not_taken_for_one(line):
    assert not contains_secret(line)


def test_a_long_or_damaged_history_is_trimmed_and_still_loads(tmp_path):
    (tmp_path / "history").write_bytes(b"".join(b"log -n %d\n" % n for n in range(12000)) + b"\xff\0\n")
    loaded = list(PrivateHistory(Home(tmp_path)).load_history_strings())
    assert (loaded[0], len(loaded)) == ("log -n 11999", 4999)
    assert len((tmp_path / "history").read_bytes().splitlines()) == 5000


def test_a_flood_is_paced_and_every_event_is_shown_or_counted():
    buffer, shown, skipped = EventBuffer(), 0, 0
    buffer.add([MissedEvent(charger="", count=7)])
    for tick in range(100):
        buffer.add([HeartbeatEvent(charger="CP1")] * (100 if tick < 50 else 0))
        counted, events = buffer.take(tick / 5)
        shown, skipped = shown + len(events), skipped + counted
    assert shown <= 2 * BURST + 4 * 10
    assert shown + skipped == 5007


def test_the_toolbar_fits_and_keeps_faults_in_sight():
    connectors = [
        {"id": 0, "status": "Available", "errorCode": "NoError", "powerW": None},
        {"id": 1, "status": "Charging", "errorCode": "NoError", "powerW": 7200},
        {"id": 2, "status": "Faulted", "errorCode": "OtherError", "powerW": None},
    ]
    chargers = [
        {"id": "CP1", "name": "충전기\x1b", "online": True, "connectors": connectors},
        {"id": "CP2", "name": None, "online": False, "connectors": connectors},
    ]

    def text(charger, width):
        return "".join(
            part for _, part in toolbar(SiteSummary({"readOnly": False}, chargers), charger, "on", width)
        )

    assert text("CP1", 100) == (
        r" 1/2 online | 1 FAULT | 충전기\x1b 1:Charging 7.2 kW 2:Faulted | 1 charging 7.2 kW | F2 events on"
    )
    assert "CP2 OFFLINE" in text("CP2", 80)
    for width in range(25, 100):
        assert get_cwidth(text("CP1", width)) < width and "1 FAULT" in text("CP1", width)


async def test_a_registered_pin_is_neither_suggested_nor_saved(idle_site):
    await idle_site.call("tags.put", tags=[{"idTag": "918273", "type": "KeyCode"}, {"idTag": "91CARD"}])
    history = PrivateHistory(Home(idle_site.home))

    def type_lines():
        for tag in ("91CARD", "918273"):
            history.append_string(f"remote-start-transaction CS1 {tag}")
        with idle_site.client() as client:
            return [value for value, _ in candidates(client, "tag")]

    assert await asyncio.to_thread(type_lines) == ["91CARD"]
    assert list(history.load_history_strings()) == ["remote-start-transaction CS1 91CARD"]
    assert SecretFreeAutoSuggest(history).get_suggestion(Buffer(history=history), Document("remote")) is None


def test_the_events_that_a_job_has_told_are_not_shown_again():
    told, late = (DisconnectedEvent(charger="CP1", time=time, reason="reset") for time in (5, 9))
    others = [
        DisconnectedEvent(charger="CP2", time=5, reason="reset"),
        RefusedEvent(charger="CP1", time=6, address="::1", rule="", reason="Wrong password.", hint=""),
    ]
    afterwards = DisconnectedEvent(charger="CP1", time=11, reason="reset")
    buffer = EventBuffer()
    buffer.add([told, *others])
    buffer.skip_followed({"CP1": ["disconnected: reset"]}, 1, 10)
    buffer.add([late, afterwards])
    assert buffer.take(0) == (0, [*others, afterwards])
