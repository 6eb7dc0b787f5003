import asyncio
from base64 import b64encode

import pytest
from ocpp import exceptions

from ocppctl.errors import InputError
from ocppctl.protocols.ocpp16.config_keys import KEYS, check_value
from ocppctl.sim.ocpp import SimOptions, SimulatedCharger
from tests.sim.central import Central, site


async def test_it_boots_under_its_encoded_identity_and_keeps_the_given_heartbeat():
    central = Central()
    central.interval = 2
    async with site(central, identity="Bay 1/충"):
        assert central.peers[0].id == "/ocpp/Bay%201%2F%EC%B6%A9"
        assert central.peers[0].statuses == {0: "Available", 1: "Available", 2: "Available"}
        await central.next("Heartbeat")
        await central.next("Heartbeat")
        assert await central.setting("HeartbeatInterval") == "2"


async def test_while_pending_it_answers_and_sends_only_what_is_asked_for():
    central = Central()
    central.registration = "Pending"
    async with site(central):
        assert await central.ask("RemoteStartTransaction", idTag="A") == "Rejected"
        assert await central.ask("ChangeAvailability", connectorId=1, type="Inoperative") == "Accepted"
        await central.settle()
        assert [action for action, _ in central.calls] == [
            "BootNotification",
            "DiagnosticsStatusNotification",
        ]
        central.registration = "Accepted"
        await central.call("TriggerMessage", requestedMessage="BootNotification")
        await central.status(1, "Unavailable")


async def test_when_rejected_it_only_tries_again():
    central = Central()
    central.registration, central.interval = "Rejected", 1
    async with site(central):
        await central.next("BootNotification")
        await central.next("BootNotification")
        assert {action for action, _ in central.calls} == {"BootNotification"}
        central.registration = "Accepted"
        await central.status(2, "Available")


@pytest.mark.parametrize(
    ("kind", "order"),
    [("Soft", ["StopTransaction", "BootNotification"]), ("Hard", ["BootNotification", "StopTransaction"])],
)
async def test_a_reset_ends_transactions_and_keeps_availability(kind, order):
    async with site() as (central, _):
        await central.start()
        await central.call("ChangeAvailability", connectorId=2, type="Inoperative")
        assert await central.ask("Reset", type=kind) == "Accepted"
        await central.next("StopTransaction", reason=f"{kind}Reset", transactionId=1)
        await central.next("BootNotification")
        await central.status(2, "Unavailable")
        assert [action for action, _ in central.calls[1:] if action in order] == order
        assert len(central.peers) == 2


async def test_a_transaction_made_offline_arrives_in_order_with_its_id():
    async with site(meter_interval_s=0.01) as (central, charger):
        entry = {"idTag": "LOCAL", "idTagInfo": {"status": "Accepted"}}
        await central.call("SendLocalList", listVersion=1, updateType="Full", localAuthorizationList=[entry])
        await central.drop()
        charger.tap(2, "STRANGER")
        charger.tap(1, "local")
        later = len(central.notes)
        await central.until(lambda: sum("HTTP 503" in note for note in central.notes[later:]) > 1)
        charger.tap(1, "LOCAL")
        central.open = True
        await central.next("StopTransaction", transactionId=1, reason="Local")
        backlog = [call for call in central.calls[1:] if call[0] != "StatusNotification"]
        assert [backlog[0][0], backlog[1][0], backlog[-1][0]] == [
            "StartTransaction",
            "MeterValues",
            "StopTransaction",
        ]
        assert {payload["transactionId"] for _, payload in backlog[1:]} == {1}
        assert "Tag STRANGER is refused: Invalid" in central.notes
        assert len(central.sent("BootNotification")) == 1


@pytest.mark.parametrize(("failures", "transaction_id"), [(2, 1), (3, -1)])
async def test_a_failed_start_is_tried_three_times(failures, transaction_id):
    async with site(configuration={"TransactionMessageRetryInterval": "1"}) as (central, charger):
        central.failures["StartTransaction"] = failures
        await central.start()
        charger.unplug(1)
        assert (await central.next("StopTransaction"))["transactionId"] == transaction_id
        assert len(central.sent("StartTransaction")) == 3


async def test_a_changed_password_is_used_next_time_and_never_shown():
    key = "0001020304050607FFFFFFFFFFFFFFFFFFFFFFFF"
    async with site(identity="AL1000", password="first-password-16") as (central, _):
        assert await central.ask("ChangeConfiguration", key="AuthorizationKey", value=key) == "Accepted"
        assert await central.setting("AuthorizationKey") is None
        await central.call("Reset", type="Soft")
        await central.next("BootNotification")
        assert [peer.socket.request.headers["Authorization"] for peer in central.peers] == [
            "Basic " + b64encode(b"AL1000:first-password-16").decode(),
            "Basic QUwxMDAwOgABAgMEBQYH////////////////",
        ]


async def test_it_has_every_required_key_with_the_right_type_and_access():
    async with site() as (central, _):
        found = {each["key"]: each for each in (await central.call("GetConfiguration"))["configurationKey"]}
        for key in KEYS.values():
            if key.required:
                assert check_value(key.name, found[key.name]["value"]) == found[key.name]["value"]
                assert found[key.name]["readonly"] == (key.access == "R")
        assert await central.call("GetConfiguration", key=["Nope"]) == {"unknownKey": ["Nope"]}
        with pytest.raises(exceptions.OccurenceConstraintViolationError):
            await central.call("GetConfiguration", key=["BlinkRepeat"] * 51)


@pytest.mark.parametrize(
    ("key", "value", "status"),
    [
        ("lightintensity", "10", "Accepted"),
        ("WebSocketPingInterval", "30", "RebootRequired"),
        ("NumberOfConnectors", "3", "Rejected"),
        ("HeartbeatInterval", "soon", "Rejected"),
        ("MeterValuesSampledData", "RPM", "Rejected"),
        ("SecurityProfile", "2", "Rejected"),
        ("Nope", "1", "NotSupported"),
    ],
)
async def test_changing_a_setting(key, value, status):
    async with site() as (central, _):
        assert await central.ask("ChangeConfiguration", key=key, value=value) == status
        if status != "NotSupported":
            assert (await central.setting(key) == value) == (status != "Rejected")


async def test_a_lesser_charger_says_what_it_lacks():
    async with site(feature_profiles=["core"], security_extension=False, lists_all_keys=False) as (
        central,
        _,
    ):
        assert await central.setting("SupportedFeatureProfiles") == "Core"
        assert await central.call("GetLocalListVersion") == {"listVersion": -1}
        assert "unknownKey" in await central.call("GetConfiguration", key=["LocalAuthListEnabled"])
        with pytest.raises(exceptions.NotSupportedError):
            await central.call("CancelReservation", reservationId=1)
        with pytest.raises(exceptions.InternalError):
            await central.call("GetConfiguration")


async def test_bad_requests_get_errors_and_the_connection_lives_on():
    async with site() as (central, _):
        for number in ("1", 1.0, 10**400):
            with pytest.raises(exceptions.TypeConstraintViolationError):
                await central.call("UnlockConnector", checked=False, connectorId=number)
        with pytest.raises(exceptions.PropertyConstraintViolationError):
            await central.call("ReserveNow", connectorId=1, expiryDate="soon", idTag="A", reservationId=1)
        with pytest.raises(exceptions.NotImplementedError):
            await central.call("Heartbeat")
        for junk in ("hello", "[3]", '[3,"nobody",{}]', b"\xff", "[" * 5000):
            await central.peers[0].socket.send(junk)
        assert await central.call("DataTransfer", vendorId="ocppctl", data="hi") == {
            "status": "Accepted",
            "data": "hi",
        }
        assert await central.ask("DataTransfer", vendorId="acme") == "UnknownVendorId"
        assert len(central.peers) == 1


async def test_cancelling_leaves_nothing_running():
    before = asyncio.all_tasks()
    async with site(auto_activity=True, start_charging=[1]) as (central, _):
        await central.next("StatusNotification", status="Preparing")
    assert asyncio.all_tasks() == before


@pytest.mark.parametrize(
    ("url", "options", "said"),
    [
        ("http://127.0.0.1:1", {}, "not a WebSocket URL"),
        ("ws://127.0.0.1:port", {}, "not a WebSocket URL"),
        ("ws://127.0.0.1:1", {"faults": {"wrong-clok"}}, "Did you mean wrong-clock"),
        ("ws://127.0.0.1:1", {"connectors": 0}, "0 connectors"),
        ("ws://127.0.0.1:1", {"start_charging": [3]}, "no connector 3"),
        ("wss://127.0.0.1:1", {"ca_file": "absent.pem"}, "absent.pem"),
        ("wss://127.0.0.1:1", {"cert_file": "absent.pem"}, "absent.pem"),
    ],
)
def test_bad_options_are_explained_before_anything_runs(url, options, said):
    with pytest.raises(InputError) as refused:
        SimulatedCharger(url, "SIM", SimOptions(**options))
    assert said in f"{refused.value.message} {refused.value.hint}"
