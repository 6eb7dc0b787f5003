from ocppctl.protocols.kcharger import status


def test_every_native_code_has_its_mapping():
    mapped = {}
    for code in sorted(status.DEVICE_STATUSES):
        mapped.setdefault(status.device_status(code)[2:], []).append(code)
    assert mapped == {
        ("Unavailable", "NoError"): [0x00, 0x03, 0x04, 0x08],
        ("Available", "NoError"): [0x0A],
        ("Preparing", "NoError"): [0x01, 0x0B, 0x1A, 0x1B, 0x1C, 0x1D, 0x1E],
        ("Charging", "NoError"): [0x02],
        ("SuspendedEV", "NoError"): [0x06],
        ("Finishing", "NoError"): [0x07],
        ("Faulted", "OtherError"): [0x05, 0x09, 0x0D, 0x0F, 0x26],
        ("Faulted", "GroundFailure"): [0x0C, 0x23],
        ("Faulted", "OverCurrentFailure"): [0x0E],
        ("Faulted", "OverVoltage"): [0x1F],
        ("Faulted", "UnderVoltage"): [0x20],
        ("Faulted", "PowerSwitchFailure"): [0x21, 0x22],
        ("Faulted", "InternalError"): [0x24],
        ("Faulted", "PowerMeterFailure"): [0x25],
    }


def test_undefined_codes_are_still_shown():
    assert str(status.device_status(0x7F)) == "0x7F undefined status"
    assert status.code_name(status.CardStatus, 0x7F) == "undefined code 0x7F"


def test_report_intervals():
    assert [status.interval_seconds(code) for code in (0, 1, 2, 3, 4, 255)] == [None, 10, 30, 60, 240, 15300]
    assert [status.interval_code(seconds) for seconds in (10, 60.0, 120, 240, 15360)] == [1, 3, None, 4, None]
