import json
from collections import Counter
from importlib.resources import files

import pytest
from ocpp.v16.enums import ConfigurationKey

from ocppctl.errors import InputError
from ocppctl.protocols.ocpp16.config_keys import KEYS, MEASURANDS, SECURITY_KEYS, canonical, check_value


def test_the_catalogue_has_the_keys_of_chapter_9_and_its_errata():
    profiles = Counter(key.profile for key in KEYS.values())
    assert profiles == {
        "Core": 36,
        "FirmwareManagement": 1,
        "LocalAuthListManagement": 3,
        "Reservation": 1,
        "SmartCharging": 5,
    }
    assert sum(key.required for key in KEYS.values() if key.profile == "Core") == 20


def test_names_are_spelled_as_another_implementation_spells_them():
    unknown_there = (set(KEYS) | set(SECURITY_KEYS)) - {key.value for key in ConfigurationKey}
    assert unknown_there <= {
        "MessageTimeout",
        "StopTransactionMaxMeterValues",
        "SupportedFileTransferProtocols",
    }


@pytest.mark.parametrize(
    ("name", "kind", "access", "required"),
    [
        ("StopTransactionOnEVSideDisconnect", "boolean", "R/RW", False),  # errata 3.79
        ("MessageTimeout", "integer", "RW", False),  # 3.82
        ("UnlockConnectorOnEVSideDisconnect", "boolean", "R/RW", True),  # 3.83
        ("SupportedFileTransferProtocols", "list", "R", False),  # 3.88
        ("StopTransactionMaxMeterValues", "integer", "R", False),  # 3.89
    ],
)
def test_the_errata_are_applied(name, kind, access, required):
    assert (KEYS[name].type, KEYS[name].access, KEYS[name].required) == (kind, access, required)


def test_measurands_are_those_of_the_schema():
    schema = json.loads((files("ocpp") / "v16/schemas/MeterValues.json").read_text())
    sample = schema["properties"]["meterValue"]["items"]["properties"]["sampledValue"]["items"]
    assert set(MEASURANDS) == set(sample["properties"]["measurand"]["enum"])


def test_only_standard_names_are_respelled():
    assert canonical("heartbeatINTERVAL") == "HeartbeatInterval"
    assert canonical("authorizationkey") == "AuthorizationKey"
    assert canonical("acme_LedColour") == "acme_LedColour"


@pytest.mark.parametrize(
    ("name", "typed", "sent"),
    [
        ("LocalPreAuthorize", " TRUE", "true"),
        ("heartbeatinterval", "060", "60"),
        ("MeterValuesSampledData", "soc, voltage.l1-n,", "SoC,Voltage.L1-N"),
        ("StopTxnSampledData", "", ""),
        ("ConnectorPhaseRotation", "0.rst, 1.notapplicable", "0.RST,1.NotApplicable"),
        ("ConnectorPhaseRotation", "unknown", "Unknown"),
        ("ChargingScheduleAllowedChargingRateUnit", "power", "Power"),
        ("SupportedFileTransferProtocols", "ftp, https", "FTP,HTTPS"),
        ("CpoName", " Acme ", " Acme "),
        ("AcmeMode", " TRUE ", " TRUE "),
    ],
)
def test_values_are_normalised(name, typed, sent):
    assert check_value(name, typed) == sent


@pytest.mark.parametrize(
    ("name", "typed", "hint"),
    [
        ("LocalPreAuthorize", "yes", "Did you mean true?"),
        ("HeartbeatInterval", "5m", "digits only"),
        ("HeartbeatInterval", "-1", "from 0"),
        ("HeartbeatInterval", "9" * 5000, "2147483647"),
        ("LightIntensity", "101", "to 100"),
        ("MeterValuesSampledData", "SoC,Voltge", "Did you mean Voltage?"),
        ("ConnectorPhaseRotation", "1.RSX", "RST"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_value_gets_a_suggestion(name, typed, hint):
    with pytest.raises(InputError) as refused:
        check_value(name, typed)
    assert hint in refused.value.hint


def test_a_refused_password_is_not_repeated():
    with pytest.raises(InputError) as refused:
        check_value("AuthorizationKey", "hunter2")
    assert "hunter2" not in str(refused.value.to_json())
