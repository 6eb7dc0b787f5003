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


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("G_Authentication", "hunterhunter"),
        ("BackendAuth", "xKqPzLmWvB"),
        ("CloudKey", "qwrtzpsdfghjklyxcvbn"),
        ("WifiPw", "hunter"),
        ("WLAN-Kennwort", "hunter"),
    ],
)
def test_a_secret_of_letters_alone_is_masked(key, value):
    entry = {"key": key, "value": value}
    assert json.loads(mask_text(json.dumps(entry))) == mask(entry) == {"key": key, "value": MASK}


def test_json_values_are_masked_as_copies():
    request = {"key": "AuthorizationKey", "value": "00ff", "more": [{"location": "ftp://a:b@c/"}]}
    assert mask(request) == request | {"value": MASK, "more": [{"location": f"ftp://a:{MASK}@c/"}]}
    assert request["value"] == "00ff"


CARD = "4111111111111111"
VARIABLE = {"component": {"name": "SecurityCtrlr"}, "variable": {"name": "BasicAuthPassword"}}


def shapes(secret, pin, card):
    in_data = [
        f"ssid=x;password={secret}",
        f"psk={secret};ssid=x",
        f"wifi/pass={secret}",
        f"ssid%3Dx%26password%3D{secret}",
        f"a=1&next=ftp%3A%2F%2Fme%3A{secret}%40host",
        f"%7B%22pwd%22%3A%22{secret}%22%7D",
        f"user: me, pwd: {secret}",
        f"<wifi><Password>{secret}</Password></wifi>",
        f"password='{secret}' ssid='x'",
        json.dumps({"pinCode": pin, "connector": 1}),
        json.dumps({"inner": json.dumps({"pin": pin})}),
        json.dumps([{"name": "ApnPassword", "value": secret}]),
        json.dumps({"cardNo": card, "amount": 5000}),
        f"PAY|{card}|5000",
        {"payment": {"pan": card}},
    ]
    return [
        *({"vendorId": "acme", "data": data} for data in in_data),
        {"messageId": "SetWifiPassword", "data": secret},
        {"messageId": "SetWifiPassword", "data": {"new": secret}},
        {"messageId": "SetPin", "data": str(pin)},
        {"key": "G_CardPin", "readonly": False, "value": str(pin)},
        {"key": "G_Authentication", "readonly": False, "value": str(pin)},
        {"key": "WifiConfig", "value": f"ssid=x;password={secret}"},
        {"setVariableData": [{"attributeValue": secret, **VARIABLE}]},
        {"getVariableResult": [{"attributeStatus": "Accepted", **VARIABLE, "attributeValue": secret}]},
        {"reportData": [{**VARIABLE, "variableAttribute": [{"type": "Actual", "value": secret}]}]},
        {"idToken": {"idToken": str(pin), "type": "KeyCode"}},
        {"apn": {"apn": "iot", "apnPassword": secret, "simPin": pin, "apnAuthentication": "CHAP"}},
        {"vpn": {"server": "vpn.example", "user": "me", "key": secret, "type": "IKEv2"}},
    ]


def backwards(value):
    if isinstance(value, dict):
        return {name: backwards(item) for name, item in reversed(value.items())}
    return list(map(backwards, value)) if isinstance(value, list) else value


@pytest.mark.parametrize(
    ("given", "masked"), list(zip(shapes("hunter2", 90817263, CARD), shapes(MASK, MASK, MASK), strict=True))
)
def test_a_secret_is_masked_in_any_shape_and_order_and_the_rest_stays(given, masked):
    for payload in (given, backwards(given)):
        text = mask_text(json.dumps([2, "1", "Action", payload]))
        assert json.loads(text)[3] == mask(payload) == masked
        assert mask_text(text) == text


@pytest.mark.parametrize(
    "text",
    [
        "password=hunter2 and;more",
        "{'key': 'AuthorizationKey', 'value': 'hunter2'}",
        "{key:AuthorizationKey,value:hunter2}",
        "{password:hunter2}",
        "{'password': 'hunter2'}",
        r'{"data":"{\u0022password\u0022:\u0022hunter2\u0022}"}',
        r'{"data":"ssid\u003dx\u0026password\u003dhunter2"}',
        r'{"data":"{\"password\":\"hunter2',
        'Malformed reply: [3,"1",{"password":"x","password":"hunter2"',
        '{"data":"4111 1111 1111 1111"}',
        '{"data":"4111111111111111=2512"}',
        "[" * 500 + '{"key":"WifiKey","value":"hunter2"}',
    ],
)
def test_a_secret_is_masked_in_broken_or_escaped_json(text):
    masked = mask_text(text)
    assert MASK in masked and not any(part in masked for part in ("hunter2", "more", "1111"))


@pytest.mark.parametrize(
    "value",
    [
        {"key": "AuthorizationCacheEnabled", "value": "true"},
        {"key": "G_Authentication", "value": "RFID"},
        {"key": "G_Authentication", "value": "PlugAndCharge"},
        {"key": "SortKey", "value": "MeterValueSampleInterval"},
        {"key": "Text", "value": "100%25 green, 50% off%2"},
        {"key": "PasswordMinLength", "value": "8"},
        {"key": "RelayPin", "value": "17"},
        {"key": "MeterPublicKey", "value": "3059301306072a8648ce3d0201"},
        {"idToken": {"idToken": "04A1B2C3", "type": "ISO14443"}},
        {"variable": {"name": "SecurityProfile"}, "attributeValue": "2"},
        {"idTag": CARD},
        {"info": "Authentication: failed", "pass": 3},
        {"key": "Authorization", "value": "Whitelist"},
        {"data": json.dumps({"imei": "490154203237518", "at": "20261219230000", "no": CARD[:-1] + "2"})},
        {"messageId": "Tariff", "data": "price=300;mode=auto"},
        "AuthorizationKey: The charger answered with an error.",
        "Connection from 10.0.0.2:4000: the key is wrong. See `charger set ID --password-stdin`.",
    ],
)
def test_what_only_resembles_a_secret_stays(value):
    assert mask(value) == value
    assert mask_text(json.dumps(value)) == json.dumps(value)


def test_the_answer_to_a_message_about_a_secret_is_masked():
    request, reply = {"messageId": "GetWifiPassword"}, {"status": "Accepted", "data": "hunter2"}
    masked = reply | {"data": MASK}
    assert json.loads(mask_text(json.dumps([3, "1", reply]), request)) == [3, "1", masked]
    assert mask({"request": request, "response": reply})["response"] == masked


def test_a_huge_frame_is_cut_only_where_a_secret_may_be():
    filler, secret = '{"a":"b"},' * 15_000, '{"pwd":"hunter2"},'
    assert mask_text(f"[{secret}{filler}]") == f"[{secret}{filler}]".replace("hunter2", MASK)
    assert "hunter2" not in mask_text(f"[{filler}{secret}]")
    signed = f'[{filler}"{"xPsk/9" * 100}"]'
    assert mask_text(signed) == signed
    assert mask_text("a%20b " * 1500 + "pwd%3Dhunter2") == "a%20b " * 1500 + MASK
