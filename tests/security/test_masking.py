import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.security.masking import MASK, mask, mask_text


@pytest.mark.parametrize(
    "template",
    [
        "ftp://tech:{}@10.0.0.2/logs/",
        "ftp://tech@example.com:{}@10.0.0.2:2121/a@b",
        "https://:{}@[fd00::2]/fw.bin",
    ],
)
@pytest.mark.parametrize("password", ["hunter2", "1234", "p@ss:w0rd", "a/b", "two words", "%41#?", "비밀"])
def test_a_url_loses_its_password_and_nothing_else(template, password):
    assert mask_text(template.format(password)) == template.format(MASK)
    frame = json.dumps({"location": template.format(password)}).replace("/", "\\/")
    assert json.loads(mask_text(frame)) == {"location": template.format(MASK)}


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        ("https://h/fw?v=2&X-Amz-Signature=abc&x=1", "https://h/fw?v=2&X-Amz-Signature=#&x=1"),
        ('{"key":"authorizationkey","value":"ab\\"c"}', '{"key":"authorizationkey","value":"#"}'),
        ('{"value": 1234, "key": "WifiPSK"}', '{"value": "#", "key": "WifiPSK"}'),
        ('{"key":"AuthorizationKey","value":"cut sho', '{"key":"AuthorizationKey","value":"#"'),
        (
            '[{"key":"APNPassword","value":"a}b"},{"key":"APN","value":"iot"}]',
            '[{"key":"APNPassword","value":"#"},{"key":"APN","value":"iot"}]',
        ),
    ],
)
def test_secrets_are_masked_wherever_they_stand(text, masked):
    assert mask_text(text) == masked.replace("#", MASK)


@pytest.mark.parametrize(
    "text",
    [
        "http://10.0.0.2:9080/fw@2.bin",
        "http://[fd00::2]:9080/fw@2.bin",
        "ws://10.0.0.2:9000 or write to help@example.com",
        "ftp://anonymous@10.0.0.2/",
        '{"key":["AuthorizationKey"]}',
        '{"hasPassword":true,"name":"gate"}',
    ],
)
def test_what_is_no_secret_stays(text):
    assert mask_text(text) == text


@given(st.text())
def test_a_password_in_vendor_data_is_masked_and_the_frame_stays_json(password):
    def frame(secret):
        data = json.dumps({"wifiPassword": secret, "ssid": "site"})
        return {"password": secret, "data": data}

    assert json.loads(mask_text(json.dumps(frame(password)))) == mask(frame(password)) == frame(MASK)


def test_a_vendors_secret_is_told_by_its_name():
    secrets = "WifiKey WLAN_KEY2 ApiKey SimPin sim.pin PinCode ApnPass mqtt_pass AdminPasscode AccessToken"
    others = "WebSocketPingInterval UserPingTime RelayPin MeterPublicKey WifiKeyMgmt RcdBypass FreeIdToken"
    for name in (*secrets.split(), *others.split()):
        value = MASK if name in secrets.split() else "s3"
        given, masked = ([{"key": name, "value": each}, {name: each}] for each in ("s3", value))
        assert json.loads(mask_text(json.dumps(given))) == mask(given) == masked


def test_json_values_are_masked_as_copies():
    request = {"key": "AuthorizationKey", "value": "00ff", "more": [{"location": "ftp://a:b@c/"}]}
    assert mask(request) == request | {"value": MASK, "more": [{"location": f"ftp://a:{MASK}@c/"}]}
    assert request["value"] == "00ff"
