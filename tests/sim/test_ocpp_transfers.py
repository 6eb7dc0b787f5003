import hashlib
import random
import ssl
import threading
from base64 import b64encode
from contextlib import asynccontextmanager, contextmanager

import pytest
from aiohttp import web
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from ocppctl.security.certificates import Authority
from ocppctl.security.certificates_reading import hash_data, to_pem
from ocppctl.timestamps import iso
from tests.sim.central import site

IMAGE = random.Random(1).randbytes(300_000)
CENTRAL = "CentralSystemRootCertificate"


@asynccontextmanager
async def http_server(folder, takes_put=True):
    async def put(request):
        (folder / request.match_info["name"]).write_bytes(await request.read())
        return web.Response(status=201)

    async def post(request):
        part = await (await request.multipart()).next()
        (folder / part.filename).write_bytes(await part.read())
        return web.Response()

    app = web.Application()
    app.add_routes([web.put("/{name}", put) if takes_put else web.post("/", post), web.static("/", folder)])
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


@contextmanager
def ftp_server(folder):
    handler = type("Handler", (FTPHandler,), {"authorizer": DummyAuthorizer()})
    handler.authorizer.add_user("tech", "p@ss", str(folder), perm="elrw")
    server, done = FTPServer(("127.0.0.1", 0), handler, ioloop=IOLoop()), threading.Event()

    def run():
        while not done.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield f"ftp://tech:p%40ss@127.0.0.1:{server.address[1]}"
    finally:
        done.set()
        thread.join()


@pytest.fixture
async def url(request, tmp_path):
    (tmp_path / "fw-2.1.0.bin").write_bytes(IMAGE)
    (tmp_path / "image").write_bytes(IMAGE)
    kind = getattr(request, "param", "http")
    if kind == "ftp":
        with ftp_server(tmp_path) as address:
            yield address
    else:
        async with http_server(tmp_path, kind == "http") as address:
            yield address


def statuses(central, action="FirmwareStatusNotification"):
    return [each["status"] for each in central.sent(action)]


@pytest.mark.parametrize(
    ("url", "name", "version"),
    [("http", "fw-2.1.0.bin", "2.1.0"), ("ftp", "image", "1.0.1")],
    indirect=["url"],
)
async def test_firmware_is_fetched_and_installed_once_charging_ends(url, name, version):
    async with site() as (central, charger):
        await central.start()
        await central.call("UpdateFirmware", location=f"{url}/{name}", retrieveDate=iso())
        await central.noted("when charging has ended")
        assert await central.ask("RemoteStartTransaction", connectorId=2, idTag="B") == "Rejected"
        await central.call("RemoteStopTransaction", transactionId=1)
        assert (await central.next("BootNotification"))["firmwareVersion"] == version
        await central.next("FirmwareStatusNotification", status="Installed")
    assert statuses(central) == ["Downloading", "Downloaded", "Installing", "Installed"]
    assert charger.firmware_sha256 == hashlib.sha256(IMAGE).hexdigest()


@pytest.mark.parametrize("url", ["http", "ftp"], indirect=True)
async def test_failed_transfers_are_retried_and_reported(url, tmp_path):
    async with site() as (central, charger):
        await central.call(
            "UpdateFirmware", location=f"{url}/absent", retrieveDate=iso(), retries=2, retryInterval=1
        )
        await central.next("FirmwareStatusNotification", status="DownloadFailed")
        assert sum("transfer failed" in note for note in central.notes) == 3
        await central.call("UpdateFirmware", location=(tmp_path / "image").as_uri(), retrieveDate=iso())
        await central.next("FirmwareStatusNotification", status="DownloadFailed")
        await central.call("GetDiagnostics", location=f"{url}/no/folder")
        await central.next("DiagnosticsStatusNotification", status="UploadFailed")
    assert charger.firmware_sha256 is None


@pytest.mark.parametrize("url", ["http", "form", "ftp"], indirect=True)
async def test_diagnostics_are_uploaded(url, tmp_path):
    async with site(identity="../Bay 1", configuration={"AuthorizationKey": "ab" * 16}) as (central, charger):
        name = (await central.call("GetDiagnostics", location=f"{url}/"))["fileName"]
        await central.next("DiagnosticsStatusNotification", status="Uploaded")
    assert (tmp_path / name).read_bytes() == charger.uploaded
    assert b"Boot Accepted" in charger.uploaded
    assert b"abab" not in charger.uploaded


async def test_firmware_that_does_not_install(url):
    async with site(faults={"firmware-not-installed"}) as (central, _):
        await central.call("UpdateFirmware", location=f"{url}/image", retrieveDate=iso())
        assert (await central.next("BootNotification"))["firmwareVersion"] == "1.0.0"
        await central.settle()
        assert statuses(central) == ["Downloading", "Downloaded", "Installing"]


async def test_a_charger_that_never_fetches(url):
    async with site(faults={"never-fetches"}) as (central, _):
        await central.call("UpdateFirmware", location=f"{url}/image", retrieveDate=iso())
        await central.call("GetDiagnostics", location=url)
        await central.settle()
        assert (statuses(central), statuses(central, "DiagnosticsStatusNotification")) == ([], ["Idle"])


@pytest.mark.parametrize("key_type", ["ec", "rsa"])
async def test_signed_firmware_is_verified(url, tmp_path, key_type):
    maker, stranger = (
        Authority.ensure(tmp_path / "maker", key_type),
        Authority.ensure(tmp_path / "other", "ec"),
    )
    pss = padding.PSS(padding.MGF1(hashes.SHA256()), padding.PSS.DIGEST_LENGTH)
    how = [ec.ECDSA(hashes.SHA256())] if key_type == "ec" else [pss, hashes.SHA256()]

    async def update(signer, content):
        firmware = {"location": f"{url}/image", "retrieveDateTime": iso()}
        firmware["signingCertificate"] = to_pem(signer.certificate)
        firmware["signature"] = b64encode(maker.key.sign(content, *how)).decode()
        return await central.ask("SignedUpdateFirmware", requestId=4, firmware=firmware)

    async with site() as (central, charger):
        root = to_pem(maker.certificate)
        await central.call(
            "InstallCertificate", certificateType="ManufacturerRootCertificate", certificate=root
        )
        assert await update(stranger, IMAGE) == "InvalidCertificate"
        assert await update(maker, b"another image") == "Accepted"
        await central.next("SignedFirmwareStatusNotification", status="InvalidSignature")
        assert await update(maker, IMAGE) == "Accepted"
        await central.next("SignedFirmwareStatusNotification", status="Installed", requestId=4)
        await central.next("SecurityEventNotification", type="FirmwareUpdated")
        reply = await central.call("GetLog", logType="SecurityLog", requestId=5, log={"remoteLocation": url})
        await central.next("LogStatusNotification", status="Uploaded", requestId=5)
    assert "InvalidFirmwareSignature" in (tmp_path / reply["filename"]).read_text()
    assert charger.firmware_version == "1.0.1"


async def test_the_certificate_store(tmp_path):
    root = Authority.ensure(tmp_path, "ec").certificate
    async with site() as (central, _):
        assert (
            await central.ask("InstallCertificate", certificateType=CENTRAL, certificate="junk") == "Rejected"
        )
        assert (
            await central.ask("InstallCertificate", certificateType=CENTRAL, certificate=to_pem(root))
            == "Accepted"
        )
        listed = await central.call("GetInstalledCertificateIds", certificateType=CENTRAL)
        assert listed["certificateHashData"] == [hash_data(root)]
        for status in ("Accepted", "NotFound"):
            assert (
                await central.ask("DeleteCertificate", certificateHashData=hash_data(root, None, "SHA512"))
                == status
            )
        assert await central.ask("GetInstalledCertificateIds", certificateType=CENTRAL) == "NotFound"


async def test_a_renewed_client_certificate_is_used_on_the_next_connection(tmp_path):
    authority = Authority.ensure(tmp_path, "ec")
    server = authority.issue_server(["127.0.0.1"], "ec")
    first = authority.issue_client("FACTORY", tmp_path / "c.pem", tmp_path / "c.key", "ec")
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=authority.certificate_path)
    tls.load_cert_chain(server.certificate_path, server.key_path)
    tls.verify_mode = ssl.CERT_REQUIRED
    files = {
        "ca_file": authority.certificate_path,
        "cert_file": first.certificate_path,
        "key_file": first.key_path,
    }

    def presented():
        return central.peers[-1].socket.transport.get_extra_info("peercert")["subject"][-1][0][1]

    async with site(tls=tls, **files) as (central, _):
        assert (presented(), await central.setting("SecurityProfile")) == ("FACTORY", "3")
        assert (
            await central.ask("DeleteCertificate", certificateHashData=hash_data(authority.certificate))
            == "Failed"
        )
        await central.call("ExtendedTriggerMessage", requestedMessage="SignChargePointCertificate")
        chain = authority.sign_request((await central.next("SignCertificate"))["csr"], ["SIM-1"])
        assert (
            await central.ask("CertificateSigned", certificateChain=to_pem(first.certificate)) == "Rejected"
        )
        assert await central.ask("CertificateSigned", certificateChain=chain) == "Accepted"
        await central.call("Reset", type="Soft")
        await central.next("BootNotification")
        assert presented() == "SIM-1"
