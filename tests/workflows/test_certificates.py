"""The whitepaper's certificate operations, on the simulator and on the `ocpp` package's charge point."""

import asyncio
import base64
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from ocppctl.errors import InputError
from ocppctl.security.certificates import Authority
from ocppctl.security.certificates_reading import hash_data, load_signature
from tests.support.peer import peer
from tests.support.wire import scripted, simulated

SAMPLES = Path(__file__).parents[2] / "examples" / "signed-firmware"
MAKER = str(SAMPLES / "maker.pem")
SIGNATURE = base64.b64decode((SAMPLES / "demo-2.0.0.sig").read_bytes())


def signing_request(name):
    builder = x509.CertificateSigningRequestBuilder(x509.Name.from_rfc4514_string(f"CN={name}"))
    request = builder.sign(ec.generate_private_key(ec.SECP256R1()), hashes.SHA256())
    return request.public_bytes(serialization.Encoding.PEM).decode()


async def test_a_charger_built_on_the_ocpp_package_takes_all_seven(site):
    url, hashes = "http://127.0.0.1:1/x", {"issuer_name_hash": "AB:" * 48, "issuer_key_hash": "cd" * 48}
    retrying = {"retries": 2, "retry_interval": "1m"}
    proof = {"certificate": MAKER, "signature": str(SAMPLES / "demo-2.0.0.sig"), "install_at": "+1h"}
    calls = {
        "InstallCertificate": {"file": MAKER, "type": "manufacturer"},
        "GetInstalledCertificateIds": {},
        "DeleteCertificate": {"serial": "0x01:0A", **hashes},
        "CertificateSigned": {"file": MAKER},
        "ExtendedTriggerMessage": {"message": "metervalues", "connector": 1},
        "GetLog": {"location": url, "start": "2h", "stop": "1h", **retrying},
        "SignedUpdateFirmware": {"source": url, **proof, **retrying},
    }
    async with peer(site.url) as charger:
        await charger.boot()
        for action, args in calls.items():
            charger.replies[action] = {"status": "Accepted"}
            charger.route_map[action] = {"_on_action": charger._canned(action)}
            result = await site.run(action, "CP1", **args)
            assert (result["ok"], result["request"]) == (True, charger.received[action]), result
    assert charger.received["DeleteCertificate"]["certificateHashData"] == {
        "hashAlgorithm": "SHA384",
        "serialNumber": "010A",
        "issuerNameHash": "AB" * 48,
        "issuerKeyHash": "cd" * 48,
    }
    assert charger.received["GetLog"]["requestId"] != charger.received["SignedUpdateFirmware"]["requestId"]


async def test_install_list_renew_and_delete(site):
    async with simulated(site):
        assert "certs init" in (await site.run("certificate-signed", "CP1", renew=True))["error"]["hint"]
        assert "A local CA was made" in (await site.run("install-certificate", "CP1"))["notes"][0]
        assert (await site.run("install-certificate", "CP1", file=MAKER))["ok"]
        rows = (await site.cli("get-installed-certificate-ids", "CP1")).out.splitlines()[-2:]
        assert ["local CA" in row for row in rows] == [True, False]

        assert "--renew" in (await site.run("certificate-signed", "CP1"))["error"]["hint"]
        renewed = await site.run("certificate-signed", "CP1", renew=True)
        issued = x509.load_pem_x509_certificate(renewed["request"]["certificateChain"].encode())
        issued.verify_directly_issued_by(Authority.load(site.home / "certs").certificate)
        assert renewed["ok"]
        assert (await site.run("certificate-signed", "CP1"))["exitCode"] == 2, "a request is used once"

        assert (await site.run("delete-certificate", "CP1", file=MAKER))["ok"]
        assert (await site.run("delete-certificate", "CP1", file=MAKER))["summary"] == "NotFound"
        assert (await site.run("delete-certificate", "CP1", serial="ff"))["exitCode"] == 2
        assert (await site.run("delete-certificate", "CP1", serial=rows[0].split()[0].upper()))["ok"]
        assert (await site.run("get-installed-certificate-ids", "CP1"))["summary"] == "NotFound"


async def test_a_deletion_uses_the_chargers_own_hashes(site):
    theirs = hash_data(x509.load_pem_x509_certificate(Path(MAKER).read_bytes()), None, "SHA512")
    theirs = {name: value.upper() for name, value in theirs.items()}
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("delete-certificate", "CP1", file=MAKER))
        for reply in ({"status": "NotFound"}, {"status": "Accepted", "certificateHashData": [theirs]}):
            await charger.answer("GetInstalledCertificateIds", reply)
        sent = await charger.answer("DeleteCertificate", {"status": "Accepted"})
        assert (sent, (await job)["ok"]) == ({"certificateHashData": theirs}, True)


async def test_only_a_chargers_own_name_is_signed(site):
    Authority.ensure(site.home / "certs", "ec")
    await site.call("chargers.add", id="CP2", fields={})
    async with scripted(site.url, boot=False) as charger:

        async def signed(name, serial):
            await charger.boot(chargePointSerialNumber=serial)
            assert await charger.call("SignCertificate", csr=signing_request(name)) == {"status": "Accepted"}
            return await site.run("certificate-signed", "CP1", dry_run=True)

        assert "--certificate-name" in (await signed("SN-7", "SN-7"))["notes"][0]
        for serial in ("SN-7", "CP2"):
            assert "is for 'CP2'" in (await signed("CP2", serial))["error"]["message"]


async def test_only_the_root_of_a_bundle_is_sent_and_never_its_key(site, tmp_path):
    authority = Authority.ensure(tmp_path / "ca", "ec")
    server = authority.issue_server(["127.0.0.1"], "ec")
    parts = (server.key_path, server.certificate_path, authority.certificate_path)
    bundle = tmp_path / "bundle.pem"
    bundle.write_text("".join(path.read_text() for path in parts), encoding="utf-16")
    result = await site.run("install-certificate", "CP1", file=str(bundle), dry_run=True)
    assert result["request"]["certificate"] == authority.certificate_path.read_text()
    result = await site.run("install-certificate", "CP1", file=str(server.key_path))
    assert (result["exitCode"], "private key" in result["error"]["message"]) == (2, True)


@pytest.mark.parametrize(
    "saved",
    [
        SIGNATURE,
        base64.encodebytes(SIGNATURE),
        base64.encodebytes(SIGNATURE).decode().replace("\n", "\r\n").encode("utf-16"),
        SIGNATURE.hex().encode("utf-8-sig"),
    ],
    ids=["binary", "base64", "utf-16", "hex"],
)
def test_a_signature_is_read_however_it_was_saved(saved):
    assert base64.b64decode(load_signature(saved, "fw.sig")) == SIGNATURE


@pytest.mark.parametrize("saved", [b"", b"see the release notes", b"\xff" * 601, Path(MAKER).read_bytes()])
def test_what_is_no_signature_is_refused(saved):
    with pytest.raises(InputError, match=r"fw\.sig contains"):
        load_signature(saved, "fw.sig")


def with_version_2(key, *scheme, genuine=True):
    builder = x509.CertificateSigningRequestBuilder(x509.Name.from_rfc4514_string("CN=CP1"))
    request = builder.sign(key, hashes.SHA256())
    signed = request.tbs_certrequest_bytes.replace(b"\x02\x01\x00", b"\x02\x01\x02", 1)
    der = request.public_bytes(serialization.Encoding.DER).replace(request.tbs_certrequest_bytes, signed)
    if genuine:
        # The length of an ECDSA signature varies, and that of the request is already written.
        signatures = (key.sign(signed, *scheme) for _ in range(10_000))
        der = der.replace(request.signature, next(s for s in signatures if len(s) == len(request.signature)))
    body = base64.encodebytes(der).decode()
    return f"-----BEGIN CERTIFICATE REQUEST-----\n{body}-----END CERTIFICATE REQUEST-----"


async def test_a_request_with_a_wrong_version_is_signed_if_it_is_genuine(site):
    root = Authority.ensure(site.home / "certs", "ec").certificate
    curve, prime = ec.generate_private_key(ec.SECP256R1()), rsa.generate_private_key(65537, 2048)
    async with scripted(site.url) as charger:

        async def renew(csr, status=None, **args):
            job = asyncio.create_task(site.run("certificate-signed", "CP1", renew=True, **args))
            await charger.answer("ExtendedTriggerMessage", {"status": "Accepted"})
            await charger.call("SignCertificate", csr=csr)
            sent = status and await charger.answer("CertificateSigned", {"status": status})
            return await job, sent and x509.load_pem_x509_certificates(sent["certificateChain"].encode())

        result, (leaf,) = await renew(with_version_2(curve, ec.ECDSA(hashes.SHA256())), "Rejected")
        assert (leaf.public_key(), "--with-root" in result["hint"]) == (curve.public_key(), True)
        csr = with_version_2(prime, padding.PKCS1v15(), hashes.SHA256())
        result, (leaf, last) = await renew(csr, "Accepted", with_root=True)
        assert (result["ok"], leaf.public_key(), last) == (True, prime.public_key(), root)
        assert "version field is 2" in (await site.findings("CP1"))["csr-version"]["message"]
        for csr in (with_version_2(curve, genuine=False), signing_request("CP2"), "nonsense"):
            assert (await renew(csr))[0]["exitCode"] == 1
