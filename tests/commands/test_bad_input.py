"""Bad input is exit 2 with its cause and its fix, and nothing is sent."""

import io
import shlex

import pytest

from ocppctl.commands.command import Context
from ocppctl.commands.main import execute
from ocppctl.commands.output import Output
from ocppctl.home import Home
from ocppctl.values import parse_duration, parse_limit, parse_time

PROFILE = (
    '{"connectorId": %d, "csChargingProfiles": {"chargingProfileId": 1, "stackLevel": 0,'
    ' "chargingProfilePurpose": "%s",'
    ' "chargingProfileKind": "%s", "chargingSchedule": {"chargingRateUnit": "A",'
    ' "chargingSchedulePeriod": [{"startPeriod": %d, "limit": %s}]}}}'
)
LIST = '{"listVersion": 1, "updateType": "%s", "localAuthorizationList": [{"idTag": "a"}, {"idTag": "%s"}]}'
CASES = {
    "rest CP1": "Did you mean reset?",
    "tag ad X": "Did you mean tag add?",
    "--json status": "Options go after the command",
    "reset": "CHARGER is missing",
    "reset ''": "The value is empty",
    "reset CP1 sofft": "Did you mean soft?",
    "reset CP1 soft extra": "extra",
    "reset CP1 --folow": "--follow",
    "reset CP1 --timeout soon": "Write it like 90",
    "reset CP1 --timeout 0": "longer than 0",
    "status --home elsewhere": "--home must come before the command.",
    "trigger-message CP1 MeterValue": "Did you mean MeterValues?",
    "unlock-connector CP1 --connector 0": "must be from 1",
    "change-availability CP1 operative --connector -1": "out of range",
    "remote-start-transaction CP1 123456789012345678901": "21 characters; the limit is 20",
    "remote-start-transaction CP1 T --limit 16": "has no unit",
    "remote-start-transaction CP1 T --profile missing.json": "Cannot read missing.json",
    "remote-stop-transaction CP1 5 --connector 1": "cannot be used together",
    "reserve-now CP1 T --expires tomorrowish": "is not a time",
    "reserve-now CP1 T --expires -1h": "in the past",
    "cancel-reservation CP1": "RESERVATION_ID is missing",
    "cancel-reservation CP1 99999999999": "out of range",
    "call CP1 Resett": "Did you mean Reset?",
    "call CP1 Heartbeat": "--no-validate",
    "call CP1 Reset '{'": "the payload",
    "call CP1 Reset '[]'": "JSON object",
    "call CP1 Reset": "Reset.type is required",
    """call CP1 Reset '{"type": "Sfot"}'""": "Did you mean Soft?",
    """call CP1 TriggerMessage '{"requestedMessage": "Heartbeat", "connectorId": null}'""": "is null",
    """call CP1 GetDiagnostics '{"location": "my laptop"}'""": "is not a URL",
    """call CP1 UpdateFirmware '{"location": "ftp://h/f", "retrieveDate": "2027-01-01"}'""": "no Z",
    (
        f"call CP1 SetChargingProfile '{PROFILE % (1, 'ChargePointMaxProfile', 'Absolute', 0, 6)}'"
    ): "connector 0 only",
    f"call CP1 SetChargingProfile '{PROFILE % (0, 'TxProfile', 'Absolute', 0, 6)}'": "connector above 0",
    f"call CP1 SetChargingProfile '{PROFILE % (1, 'TxProfile', 'Absolute', 0, 6)}'": "transactionId",
    f"call CP1 SetChargingProfile '{PROFILE % (1, 'TxDefaultProfile', 'Recurring', 0, 6)}'": "recurrencyKind",
    f"call CP1 SetChargingProfile '{PROFILE % (1, 'TxDefaultProfile', 'Absolute', 5, 6)}'": "must start at 0",
    f"call CP1 SetChargingProfile '{PROFILE % (1, 'TxDefaultProfile', 'Absolute', 0, 6.25)}'": "one decimal",
    f"call CP1 SendLocalList '{LIST % ('Differential', 'A')}'": "in the list 2 times",
    f"call CP1 SendLocalList '{LIST % ('Full', 'b')}'": "needs idTagInfo",
    "watch --event statuss": "Did you mean status?",
    "status CP9": "No charger is known as 'CP9'",
    "log --since whenever": "is not a time",
    "tag add T --status Blokced": "Did you mean Blocked?",
    "tag remove NOBODY": "There is no tag",
    "serve --port 70000": "from 0 to 65535",
    "serve --tls-cert a.pem": "must be given together",
    "serve --relay http://127.0.0.1/": "ws:// or wss://",
    "sim ocpp nonsense": "ws://",
}


def run(site, line):
    out, err = io.StringIO(), io.StringIO()
    context = Context(Home(site.home), Output(out, err))
    try:
        return execute(context, shlex.split(line)), out.getvalue(), err.getvalue()
    finally:
        context.client.close()


def test_bad_input_names_its_cause(site):
    outcomes = {line: run(site, line) for line in CASES}
    assert {
        line: outcome
        for line, outcome in outcomes.items()
        if outcome[:2] != (2, "") or CASES[line] not in outcome[2]
    } == {}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("port = ", "not valid TOML"),
        ("prot = 1", "Did you mean port?"),
        ('port = "high"', "config.toml, port"),
    ],
)
def test_a_bad_setting_names_its_file(idle_site, text, cause):
    (idle_site.home / "config.toml").write_text(text)
    code, _, err = run(idle_site, "status")
    assert (code, cause in err) == (2, True)


def test_values_are_read_as_people_type_them():
    assert [parse_duration(text) for text in ("90", "90s", "15m", "2H", "1h30m", "0.5")] == [
        90,
        90,
        900,
        7200,
        5400,
        0.5,
    ]
    assert [tuple(parse_limit(text)) for text in ("16A", "7.4kW", "11000 w")] == [
        (16, "A"),
        (7400, "W"),
        (11000, "W"),
    ]
    assert parse_time("2027-01-13T10:00+09:00") == parse_time("2027-01-13t01:00z") == 1799802000
    assert round(parse_time("+30m") - parse_time("now"), -2) == 1800


async def test_a_short_password_gets_the_rule_of_each_version(idle_site):
    ran = await idle_site.cli("change-configuration", "CS1", "authorizationkey", "short")
    assert "OCPP 2.x takes a password of 16 to 40" in ran.err and "OCPP 1.6 takes 32 to 40" in ran.err
