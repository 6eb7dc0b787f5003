import asyncio
import base64
import os
import re
import shutil
import ssl
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding

from ocppctl.errors import InputError, LocalError
from ocppctl.security.certificates import Authority
from ocppctl.security.certificates_reading import clean_pem, hash_data, load_certificates, to_pem
from tests.support.waiting import WAIT_TIMEOUT_S

needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority.ensure(tmp_path_factory.mktemp("home") / "tls")


@pytest.fixture(scope="module")
def server(authority):
    return authority.issue_server(["127.0.0.1", "Laptop.local", "[::1]"])


def openssl(*arguments):
    command = ["openssl", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=WAIT_TIMEOUT_S, check=True).stdout


def request_for(*names, key=None, padding=0):
    subject = [x509.NameAttribute(x509.NameOID.COMMON_NAME, name) for name in names]
    subject += [x509.NameAttribute(x509.NameOID.ORGANIZATIONAL_UNIT_NAME, "x" * 60)] * padding
    builder = x509.CertificateSigningRequestBuilder().subject_name(x509.Name(subject))
    builder = builder.add_extension(x509.BasicConstraints(True, None), critical=True)
    return builder.sign(key or ec.generate_private_key(ec.SECP256R1()), hashes.SHA256())


def pem(request):
    return request.public_bytes(Encoding.PEM).decode()


async def name_seen_by_server(authority, server, client, dialled):
    serving = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=authority.certificate_path)
    serving.verify_mode = ssl.CERT_REQUIRED
    dialling = ssl.create_default_context(cafile=authority.certificate_path)
    for context, pair in ((serving, server), (dialling, client)):
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        context.load_cert_chain(pair.certificate_path, pair.key_path)

    def greet(_, writer):
        writer.write(writer.get_extra_info("peercert")["subject"][-1][0][1].encode())
        writer.close()

    async with await asyncio.start_server(greet, "127.0.0.1", 0, ssl=serving) as listener:
        address = listener.sockets[0].getsockname()
        reader, writer = await asyncio.open_connection(*address, ssl=dialling, server_hostname=dialled)
        name = await asyncio.wait_for(reader.read(), WAIT_TIMEOUT_S)
        writer.close()
        return name.decode()


async def test_both_sides_pass_strict_verification_under_every_name(authority, server, tmp_path):
    client = authority.issue_client("충전/1", tmp_path / "c.pem", tmp_path / "c.key", "ec")
    for dialled in ("127.0.0.1", "laptop.local", "::1"):
        assert await name_seen_by_server(authority, server, client, dialled) == "충전/1"
    with pytest.raises(ssl.SSLCertVerificationError):
        await name_seen_by_server(authority, server, client, "other.local")


@needs_openssl
@pytest.mark.parametrize("clock", [[], ["-attime", 5]])
def test_openssl_accepts_the_server_even_on_an_unset_clock(authority, server, clock):
    checks = ["-x509_strict", "-purpose", "sslserver", "-verify_ip", "127.0.0.1", *clock]
    assert "OK" in openssl("verify", *checks, "-CAfile", authority.certificate_path, server.certificate_path)


def test_keys_are_rsa_2048_and_owner_only(authority, server):
    assert server.certificate.public_key().key_size == authority.key.key_size == 2048
    if os.name == "posix":
        assert not any(
            path.stat().st_mode & 0o077 for path in (authority.folder, *authority.folder.iterdir())
        )


def test_a_second_visit_keeps_the_authority_and_renews_the_server(tmp_path):
    first = Authority.ensure(tmp_path, "ec")
    before = first.issue_server(["10.0.0.1"], "ec")
    second = Authority.ensure(tmp_path)
    after = second.issue_server(["10.0.0.2"], "ec")
    assert second.certificate == first.certificate
    assert after.certificate.public_key() == before.certificate.public_key()
    assert "CN=10.0.0.2" in load_certificates(after.certificate_path.read_bytes())[0].subject.rfc4514_string()


def test_a_lost_ca_certificate_is_remade_from_its_key(tmp_path):
    issued = Authority.ensure(tmp_path, "ec").issue_server(["a.local"], "ec").certificate
    (tmp_path / "ca.pem").unlink()
    remade = Authority.ensure(tmp_path).certificate
    issued.verify_directly_issued_by(remade)
    assert remade.subject == issued.issuer


@pytest.mark.parametrize("name", ["ca.key", "ca.pem"])
def test_a_damaged_authority_is_named_and_kept(tmp_path, name):
    Authority.ensure(tmp_path, "ec")
    (tmp_path / name).write_text("damaged")
    with pytest.raises(LocalError, match=name):
        Authority.ensure(tmp_path)
    assert (tmp_path / name).read_text() == "damaged"


def test_loading_makes_nothing(tmp_path):
    with pytest.raises(InputError, match="no certificate authority"):
        Authority.load(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("names", [[], [""], ["wss://a"], ["a:9000"], ["a b"], ["192.168.1.300"]])
def test_bad_server_names_are_refused(authority, names):
    with pytest.raises(InputError):
        authority.issue_server(names)


def test_a_client_certificate_overwrites_nothing(authority, tmp_path):
    with pytest.raises(InputError, match="already exists"):
        authority.issue_client("CP1", tmp_path / "c.pem", authority.folder / "ca.key")
    with pytest.raises(InputError, match="certificate's name"):
        authority.issue_client("x" * 65, tmp_path / "c.pem", tmp_path / "c.key")
    assert not list(tmp_path.iterdir())


@needs_openssl
def test_a_request_made_by_openssl_is_signed(authority, tmp_path):
    csr = openssl("req", "-newkey", "rsa:2048", "-nodes", "-keyout", tmp_path / "k", "-subj", "/O=A/CN=SN7")
    (tmp_path / "c.pem").write_text(authority.sign_request(csr, ["CP1", "SN7"]))
    checks = ["-x509_strict", "-purpose", "sslclient", "-CAfile", authority.certificate_path]
    assert "OK" in openssl("verify", *checks, tmp_path / "c.pem")


def test_a_request_cannot_ask_to_be_an_authority(authority):
    request = request_for("CP1")
    [signed] = load_certificates(authority.sign_request(pem(request).replace("\n", "\\n"), ["CP1"]).encode())
    assert signed.public_key() == request.public_key()
    assert not signed.extensions.get_extension_for_class(x509.BasicConstraints).value.ca


def test_unfit_requests_are_refused_with_their_cause(authority):
    altered = request_for("CP2").public_bytes(Encoding.DER).replace(b"CP2", b"CP1")
    for csr, cause in [
        (pem(request_for("CP2")), "'CP2', not for 'CP1'"),
        (pem(request_for("CP1", "CP2")), "'CP1' and 'CP2'"),
        (pem(request_for()), "no common name"),
        (base64.b64encode(altered).decode(), "signature"),
        (pem(request_for("CP1", key=rsa.generate_private_key(65537, 1024))), "too weak"),
        (pem(request_for("CP1", padding=120)), "10,000"),
        ("hello \ud800", "not readable"),
        (to_pem(authority.certificate), "not readable"),
    ]:
        with pytest.raises(InputError, match=cause):
            authority.sign_request(csr, ["CP1"])


@needs_openssl
@pytest.mark.parametrize("algorithm", ["SHA256", "SHA384", "SHA512"])
def test_hash_data_agrees_with_openssl(authority, server, algorithm):
    files = ["-issuer", authority.certificate_path, "-cert", server.certificate_path]
    text = openssl("ocsp", f"-{algorithm.lower()}", *files, "-req_text").replace("\\\n", "")
    name, key, serial = re.findall(r"(?:Hash|Number): (\w+)", text.replace("\r", ""))
    assert hash_data(server.certificate, authority.certificate, algorithm) == {
        "hashAlgorithm": algorithm,
        "issuerNameHash": name.lower(),
        "issuerKeyHash": key.lower(),
        "serialNumber": serial.lower().lstrip("0"),
    }


def test_only_a_root_is_its_own_issuer(authority, server):
    issued = hash_data(server.certificate, authority.certificate)
    assert hash_data(authority.certificate)["issuerKeyHash"] == issued["issuerKeyHash"]
    with pytest.raises(InputError, match="issued by"):
        hash_data(server.certificate)


def test_certificates_load_however_they_were_saved(authority, server):
    text, der = to_pem(server.certificate), server.certificate.public_bytes(Encoding.DER)
    for saved in [
        der,
        base64.b64encode(der),
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.encode("utf-16"),
        text.replace("\n", " ").encode(),
        text.replace("\n", "\\n").encode(),
        f"인증서 - see below\n{text}\nRegards".encode("cp949"),
        server.key_path.read_bytes() + text.encode(),
    ]:
        assert clean_pem(saved) == text
    chain = text + to_pem(authority.certificate)
    assert clean_pem(chain.encode()) == chain


def test_what_is_no_certificate_is_named(server):
    for saved, cause in [
        (b"", "no certificate"),
        (b"\x30\x82\xff", "no certificate"),
        (server.key_path.read_bytes(), "private key"),
        (pem(request_for("CP1")).encode(), "signing request"),
        (server.certificate_path.read_bytes()[:300], "cut short"),
    ]:
        with pytest.raises(InputError, match=f"^a.crt .*{cause}"):
            clean_pem(saved, "a.crt")
