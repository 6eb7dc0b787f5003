"""Firmware, logs, local lists and certificates on OCPP 2.x stations."""

import asyncio
import hashlib
import json
from pathlib import Path

import pytest
from cryptography import x509

from ocppctl.security.certificates import Authority
from tests.hosting.clients import request, saved
from tests.support.station import scripted_station
from tests.support.wire import simulated
from tests.workflows.test_certificates import MAKER, SAMPLES, signing_request

FIRMWARE = str(SAMPLES / "demo-2.0.0.bin")
MD5 = hashlib.md5(Path(FIRMWARE).read_bytes()).hexdigest()
ACCEPTED = {"status": "Accepted"}


def start(site, operation, **args):
    return asyncio.create_task(site.run(operation, "CP1", **args))


@pytest.mark.parametrize("version", ["2.0.1", "2.1"])
async def test_firmware_logs_and_certificates_on_the_simulator(site, tmp_path, version):
    async with simulated(site, version=version) as station:
        for kind, file in [("central", None), ("manufacturer", MAKER), ("v2g", MAKER)]:
            assert (await site.run("install-certificate", "CP1", file=file, type=kind))["ok"]
        rows = (await site.cli("get-installed-certificate-ids", "CP1", "--type", "all")).out.splitlines()[-3:]
        assert {row.split()[1]: "local CA" in row for row in rows} == {
            "central": True,
            "manufacturer": False,
            "v2g": False,
        }
        oem = await site.run("install-certificate", "CP1", file=MAKER, type="oem", dry_run=True)
        assert oem.get("error", {}).get("code") == (None if version == "2.1" else "NotSupported")

        log = await site.run("get-diagnostics", "CP1", output=str(tmp_path / "logs"), via="https")
        assert (log["action"], log["request"]["logType"]) == ("GetLog", "DiagnosticsLog")
        assert list(saved(tmp_path / "logs").values()) == [station.uploaded]

        proof = {"certificate": MAKER, "signature": str(SAMPLES / "demo-2.0.0.sig")}
        signed = await site.run("signed-update-firmware", "CP1", source=FIRMWARE, **proof)
        assert (signed["action"], signed["ok"], signed["firmwareAfter"]) == ("UpdateFirmware", True, "2.0.0")
        assert "SignatureVerified" in signed["statuses"]

        assert (await site.run("delete-certificate", "CP1", file=MAKER))["ok"]
        renewed = await site.run("certificate-signed", "CP1", renew=True)
        issued = x509.load_pem_x509_certificate(renewed["request"]["certificateChain"].encode())
        issued.verify_directly_issued_by(Authority.load(site.home / "certs").certificate)
        assert renewed["ok"]


async def test_an_update_follows_only_its_own_request(site):
    async with scripted_station(site.url, boot=False) as station:
        await station.boot(firmwareVersion="1")
        job = start(site, "update-firmware", source=FIRMWARE, via="http")
        await station.answer("UpdateFirmware", {"status": "Rejected", "statusInfo": {"reasonCode": "NoSig"}})
        refused = await job
        assert (refused["exitCode"], "signed-update-firmware" in refused["hint"]) == (1, True)
        assert "NoSig" in json.dumps([refused["summary"], refused.get("notes")])

        job = start(site, "update-firmware", source=FIRMWARE, via="http")
        sent = await station.answer("UpdateFirmware", {"status": "AcceptedCanceled"})
        assert set(sent["firmware"]) == {"location", "retrieveDateTime"}
        await station.call(
            "FirmwareStatusNotification", status="DownloadFailed", requestId=sent["requestId"] - 1
        )
        await request("GET", sent["firmware"]["location"])
        await station.boot("FirmwareUpdate", firmwareVersion="2")
        await station.call("FirmwareStatusNotification", status="Installed", requestId=sent["requestId"])
        result = await job
    assert (result["ok"], result["statuses"], result["firmwareAfter"]) == (True, ["Installed"], "2")


async def test_a_cancelled_upload_is_ours_only_if_we_cancelled_none(site, tmp_path):
    args = {"output": str(tmp_path / "logs"), "via": "http"}
    async with scripted_station(site.url) as station:
        job = start(site, "get-log", **args)
        sent = await station.answer("GetLog", ACCEPTED | {"filename": "a.zip"})
        await station.call("LogStatusNotification", status="AcceptedCanceled", requestId=sent["requestId"])
        assert (await job)["error"]["code"] == "AcceptedCanceled"

        job = start(site, "get-log", **args)
        sent = await station.answer("GetLog", {"status": "AcceptedCanceled", "filename": "a.zip"})
        await station.call("LogStatusNotification", status="AcceptedCanceled", requestId=sent["requestId"])
        # The form of N01.FR.19.
        headers = {"Content-Disposition": 'form-data; name="uploadfile"; filename="b.zip"'}
        await request("POST", sent["log"]["remoteLocation"], b"log", headers)
        await station.call("LogStatusNotification", status="Uploaded", requestId=sent["requestId"])
        assert (await job)["ok"]
    assert saved(tmp_path / "logs") == {"b.zip": b"log"}


async def test_firmware_is_published_and_unpublished(site):
    async with scripted_station(site.url) as controller:

        async def publish(status, **fields):
            job = start(site, "publish-firmware", source=FIRMWARE, via="http")
            sent = await controller.answer("PublishFirmware", ACCEPTED)
            assert hashlib.md5((await request("GET", sent["location"])).body).hexdigest() == sent["checksum"]
            fields |= {"status": status, "requestId": sent["requestId"]}
            await controller.call("PublishFirmwareStatusNotification", **fields)
            return await job

        urls = ["http://127.0.0.1:1/fw.bin"]
        assert (await publish("Published", location=urls))["locations"] == urls
        assert (await publish("InvalidChecksum"))["error"]["code"] == "InvalidChecksum"
        for given, status, code in [(FIRMWARE, "Unpublished", 0), (MD5.upper(), "NoFirmware", 1)]:
            job = start(site, "unpublish-firmware", firmware=given)
            assert await controller.answer("UnpublishFirmware", {"status": status}) == {"checksum": MD5}
            assert (await job)["exitCode"] == code
        assert (await site.run("publish-firmware", "CP1", source=FIRMWARE, checksum="0" * 32))[
            "exitCode"
        ] == 2
    async with simulated(site, "OLD"):
        assert (await site.run("publish-firmware", "OLD", source=FIRMWARE))["error"]["code"] == "NotSupported"
        assert (await site.run("install-certificate", "OLD", file=MAKER, type="v2g"))["exitCode"] == 2


async def test_a_signed_certificate_repeats_the_type_and_id_of_its_request(site):
    Authority.ensure(site.home / "certs", "ec")
    async with scripted_station(site.url, version="2.1") as station:
        await station.call(
            "SignCertificate", csr=signing_request("CP1"), certificateType="V2GCertificate", requestId=7
        )
        assert "V2G" in (await site.run("certificate-signed", "CP1"))["error"]["message"]
        for kind, fields in [
            (None, {"certificateType": "V2GCertificate", "requestId": 7}),
            ("charger", {"certificateType": "ChargingStationCertificate"}),
        ]:
            sent = (await site.run("certificate-signed", "CP1", file=MAKER, type=kind, dry_run=True))[
                "request"
            ]
            assert sent == {"certificateChain": sent["certificateChain"], **fields}
        await station.call("SignCertificate", csr=signing_request("CP1"))
        assert set((await site.run("certificate-signed", "CP1", dry_run=True))["request"]) == {
            "certificateChain"
        }


async def test_a_list_keeps_to_the_limits_on_items_and_bytes(site, tmp_path):
    path = tmp_path / "tags.txt"
    path.write_text("\n".join(f"AB{number:06X}" for number in range(12)))
    async with simulated(site, "CP1", version="2.0.1", configuration={"SendLocalListMaxLength": "5"}):
        result = await site.run("send-local-list", "CP1", file=path)
        parts = [(each["updateType"], each["listVersion"], each["tags"]) for each in result["updates"]]
        assert parts == [("Full", 1, 5), ("Differential", 2, 5), ("Differential", 3, 2)]
        assert (await site.run("get-local-list-version", "CP1"))["summary"] == "Version 3."
        assert (await site.run("send-local-list", "CP1", clear=True, list_version=0))["exitCode"] == 2
        cleared = await site.run("send-local-list", "CP1", clear=True)
        assert (cleared["ok"], cleared["request"]) == (True, {"versionNumber": 4, "updateType": "Full"})
    # The simulator refuses a message that is over its limit.
    async with simulated(
        site, "CP2", version="2.0.1", configuration={"LocalAuthListCtrlr.BytesPerMessage": "450"}
    ):
        result = await site.run("send-local-list", "CP2", file=path)
        assert (result["ok"], [each["tags"] for each in result["updates"]]) == (True, [3, 3, 3, 3])


async def test_a_mixed_site_gets_the_tags_that_each_version_can_store(site):
    expiry = "2031-01-01T00:00:00.000Z"
    tags = [
        {"idTag": "04A1B2C3", "status": "Blocked", "expiryDate": expiry, "parentIdTag": "FLEET"},
        {"idTag": "E004010012345678"},
        {"idTag": "DE-8AA-CA2B3C4D5-E-LONG", "type": "eMAID"},
    ]
    await site.call("tags.put", tags=tags)
    async with simulated(site, "OLD"), simulated(site, "NEW", version="2.0.1"):
        old, new = [await site.run("send-local-list", each) for each in ("OLD", "NEW")]
        removal = await site.run("send-local-list", "NEW", remove=[tags[2]["idTag"]])
    assert (old["updates"][0]["tags"], "left out 1 tag" in old["notes"][0]) == (2, True)
    entries = {each["idToken"]["type"]: each for each in new["request"]["localAuthorizationList"]}
    assert (new["ok"], set(entries)) == (True, {"ISO14443", "ISO15693", "eMAID"})
    assert entries["ISO14443"]["idTokenInfo"] == {
        "status": "Blocked",
        "cacheExpiryDateTime": expiry,
        "groupIdToken": {"idToken": "FLEET", "type": "Central"},
    }
    assert removal["request"]["localAuthorizationList"] == [{"idToken": entries["eMAID"]["idToken"]}]


async def test_a_pin_in_a_list_is_not_shown(site):
    await site.call("tags.put", tags=[{"idTag": "918273", "type": "KeyCode"}])
    async with simulated(site, version="2.0.1"):
        results = [await site.run("send-local-list", "CP1", dry_run=each) for each in (True, False)]
    assert [(each["ok"], "918273" in json.dumps(each)) for each in results] == [(True, False)] * 2
