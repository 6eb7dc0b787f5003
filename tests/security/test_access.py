"""Who is let in, over real sockets, and what a refusal tells the operator."""

import asyncio
import base64
import os
import shlex
import ssl
from contextlib import suppress

import pytest
from websockets import InvalidHandshake, InvalidStatus

from ocppctl.security.certificates import Authority
from tests.support.wire import bare, scripted, simulated

KEY = "0001020304050607FFFFFFFFFFFFFFFFFFFFFFFF"
MANDATORY_SUITES = (
    "AES128-GCM-SHA256",
    "AES256-GCM-SHA384",
    "ECDHE-ECDSA-AES128-GCM-SHA256",
    "ECDHE-ECDSA-AES256-GCM-SHA384",
)


def basic(user, password):
    return {"Authorization": "Basic " + base64.b64encode(user.encode() + b":" + password).decode()}


def trusting(authority, pair=None):
    context = ssl.create_default_context(cafile=authority.certificate_path)
    if pair:
        context.load_cert_chain(pair.certificate_path, pair.key_path)
    return context


def client(authority, name):
    return authority.issue_client(name, *(authority.folder / f"{name}.{end}" for end in ("pem", "key")), "ec")


def serve_tls(site, *, client_certificates=False):
    authority = Authority.ensure(site.home / "certs", "ec")
    server = authority.issue_server(["127.0.0.1"], "ec")
    more = ["--client-ca", authority.certificate_path] if client_certificates else []
    site.serve("--tls-cert", server.certificate_path, "--tls-key", server.key_path, *more)
    return authority


async def admitted(site, identity, **options):
    """The security profile that a charger is let in under."""
    async with scripted(site.url, identity, **options):
        (described,) = [each for each in await site.call("status") if each["online"]][-1:]
        return described["details"]["security"]


async def refused(site, identity="CP1", url=None, **options):
    """What the operator is told, in the feed and in the findings alike."""
    async with site.events("refused") as next_event:
        with pytest.raises((InvalidHandshake, OSError, EOFError)):
            async with scripted(url or site.url, identity, **options):
                pass
        event = await next_event()
    assert event["address"].startswith("127.0.0.1:")
    findings = await site.call("findings", charger=event["charger"] or "127.0.0.1")
    assert [each["hint"] for each in findings if event["reason"] in each["message"]] == [event["hint"]]
    return f"{event['rule']}: {event['reason']} {event['hint']}"


async def test_profile_1_takes_the_key_raw_or_as_hex_and_nothing_else(site):
    assert (await site.cli("charger", "add", "AL1000", "--password-stdin", stdin=KEY.encode())).code == 0
    for headers in (
        {"Authorization": "Basic QUwxMDAwOgABAgMEBQYH////////////////"},
        basic("AL1000", KEY.encode()),
        basic("AL1000", KEY.lower().encode()),
    ):
        assert await admitted(site, "AL1000", additional_headers=headers) == "profile 1 (Basic auth)"
    for headers, cause in (
        ({}, "no credentials"),
        (basic("AL1000", bytes.fromhex(KEY)[:-1]), "a wrong key"),
        (basic("AL1000", b""), "a wrong key"),
        (basic("AL1001", bytes.fromhex(KEY)), "another user name"),
    ):
        told = await refused(site, "AL1000", additional_headers=headers)
        assert told.startswith(f"authentication-failed: The charger sent {cause}.")
        assert "--password-stdin" in told


async def test_an_encoded_identity_is_held_to_its_key(site):
    await site.call("chargers.add", id="RDAM 1:é", fields={}, password=KEY)
    headers = basic("RDAM 1:é", bytes.fromhex(KEY))
    assert await admitted(site, "RDAM%201%3A%C3%A9", additional_headers=headers) == "profile 1 (Basic auth)"
    assert "no credentials" in await refused(site, "ocpp/%52DAM%201:%c3%a9/?x=1")


async def test_an_unauthenticated_socket_cannot_displace_an_authenticated_one(site):
    await site.call("chargers.add", id="CP1", fields={}, password=KEY)
    async with scripted(site.url, additional_headers=basic("CP1", KEY.encode())) as genuine:
        with pytest.raises(InvalidStatus) as refusal:
            async with scripted(site.url):
                pass
        assert refusal.value.response.status_code == 401
        await site.call("chargers.set", id="CP1", fields={}, password="")
        assert "already has this identity" in await refused(site)
        assert "currentTime" in await genuine.call("Heartbeat")


async def test_tls_on_the_plain_port(site):
    told = await refused(site, url=site.url.replace("ws:", "wss:"))
    assert told.startswith("tls-on-plain-port")
    assert "--tls-cert" in told


async def test_profile_2_from_the_line_that_certs_init_prints(idle_site, tmp_path):
    made = (await idle_site.cli("certs", "init", "laptop.local", "--json")).json
    assert {"laptop.local", "127.0.0.1"} <= set(made["names"])
    site = idle_site.serve(*shlex.split(made["serve"], posix=os.name == "posix")[2:])
    await site.call("chargers.add", id="CP1", fields={}, password=KEY)
    ours, headers = trusting(Authority.load(site.home / "certs")), basic("CP1", KEY.encode())
    assert "profile 2" in await admitted(site, "CP1", ssl=ours, additional_headers=headers)

    whitepaper = trusting(Authority.load(site.home / "certs"))
    whitepaper.maximum_version = ssl.TLSVersion.TLSv1_2
    for suite in MANDATORY_SUITES:
        whitepaper.set_ciphers(suite)
        assert "profile 2" in await admitted(site, "CP1", ssl=whitepaper, additional_headers=headers)

    assert "no credentials" in await refused(site, ssl=ours)
    assert "Enter a wss:// URL" in await refused(site, url=site.url.replace("wss:", "ws:"))
    assert "trust our CA" in await refused(site, ssl=trusting(Authority.ensure(tmp_path / "other", "ec")))
    again = (await site.cli("certs", "init", "--json")).json
    assert (made["newCa"], again["newCa"]) == (True, False)


async def test_profile_3_binds_the_certificate_to_the_identity(idle_site, tmp_path):
    site, authority = idle_site, serve_tls(idle_site, client_certificates=True)
    own = trusting(authority, client(authority, "CP1"))
    assert await admitted(site, "CP1", ssl=own) == "profile 3 (client certificate)"

    told = await refused(site, "CP2", ssl=own)
    assert told.startswith("certificate-mismatch: The charger's certificate is for CP1")
    assert "--certificate-name" in told
    assert "sent no client certificate" in await refused(site, ssl=trusting(authority))
    stranger = client(Authority.ensure(tmp_path / "other", "ec"), "CP1")
    assert "not signed by --client-ca" in await refused(site, ssl=trusting(authority, stranger))

    by_serial = trusting(authority, client(authority, "SN-7"))
    assert (await site.cli("charger", "add", "CP2", "--certificate-name", "SN-7")).code == 0
    assert "profile 3" in await admitted(site, "CP2", ssl=by_serial)


async def test_a_renewed_certificate_lets_the_charger_back_in(idle_site, tmp_path):
    site, _ = idle_site, serve_tls(idle_site, client_certificates=True)
    made = (await site.cli("certs", "client", "CP1", "--output", tmp_path / "keys", "--json")).json
    assert (await site.cli("certs", "client", "CP1", "--output", tmp_path / "keys")).code == 2
    async with simulated(site, ca_file=made["ca"], cert_file=made["certificate"], key_file=made["key"]):
        assert (await site.run("certificate-signed", "CP1", renew=True))["ok"]
        assert (await site.run("reset", "CP1", follow=True))["ok"]


async def test_no_secret_is_stored_or_shown_and_the_home_is_private(site):
    key, password, wrong = "a1b2c3d4e5f60718293a4b5c6d7e8f90", "Sup3r/s3cret", b"wrong-but-nearly-right"
    url, headers = f"ftp://me@example.com:{password}@127.0.0.1:1/", basic("CP1", key.encode())
    change = ("call", "CP1", "ChangeConfiguration", f'{{"key": "AuthorizationKey", "value": "{key}"}}')
    runs = [await site.cli("charger", "add", "CP1", "--password-stdin", "--json", stdin=key.encode())]
    await refused(site, additional_headers=basic("CP1", wrong))
    async with scripted(site.url, additional_headers=headers) as charger:

        async def answered(words, *replies):
            command = asyncio.create_task(site.cli(*words, "--json"))
            for action, reply in replies:
                sent = await charger.answer(action, reply)
            runs.append(await command)
            return sent

        leaked = {"configurationKey": [{"key": "AuthorizationKey", "readonly": False, "value": key}]}
        await answered(("get-configuration", "CP1"), ("GetConfiguration", leaked))
        assert (await answered(change, ("ChangeConfiguration", {"status": "Rejected"})))["value"] == key
        sent = await answered(
            ("get-diagnostics", "CP1", "--location", url), ("GetConfiguration", {}), ("GetDiagnostics", {})
        )
        assert sent["location"] == url
        await charger.status("Faulted", info=url)
    for words in (
        (*change, "--dry-run"),
        ("update-firmware", "CP1", url, "--dry-run"),
        ("update-firmware", "CP1", f"{url}a b"),
        ("log", "--json"),
        ("findings", "--json"),
        ("status", "--json"),
        ("certs", "init", "--key-type", "ec"),
    ):
        runs.append(await site.cli(*words))
    assert "ChangeConfiguration" in runs[-4].out

    places = {f"output {n}": (ran.out + ran.err).encode() for n, ran in enumerate(runs)}
    for path in site.home.rglob("*"):
        if os.name == "posix" and path.name != "config.toml":
            assert not path.stat().st_mode & 0o077, path
        with suppress(OSError):
            places[path.name] = path.read_bytes()
    assert {"journal.db", "registry.json"} <= places.keys()
    encoded = [each["Authorization"][6:] for each in (headers, basic("CP1", wrong))]
    secrets = [bytes.fromhex(key), wrong, *(each.encode() for each in (key, "s3cret", *encoded))]
    assert [(place, each) for place, data in places.items() for each in secrets if each in data] == []


async def test_unusable_tls_files_are_named_before_listening(idle_site, tmp_path):
    authority = Authority.ensure(tmp_path / "ca", "ec")
    server = authority.issue_server(["127.0.0.1"], "ec")
    serve = ("serve", "--detach", "--tls-cert", server.certificate_path, "--tls-key")
    for words, cause in (
        ((authority.folder / "ca.key",), "mismatch"),
        ((server.key_path, "--client-ca", server.key_path), "contains a private key, not a certificate"),
    ):
        ran = await idle_site.cli(*serve, *words)
        assert (ran.code, cause in ran.err) == (2, True), ran.err


@pytest.mark.parametrize(
    ("reply", "working"),
    [("RebootRequired", "old new"), (None, "old new"), ("Accepted", "new"), ("Rejected", "old")],
)
async def test_both_keys_work_until_the_charger_uses_a_new_one_that_it_may_have(site, reply, working):
    keys = {"old": KEY, "new": "ab" * 16}

    async def let_in(name):
        async with bare(site.port, **basic("CP1", bytes.fromhex(keys[name]))) as charger:
            return charger.socket.status == 101

    await site.call("chargers.add", id="CP1", fields={}, password=KEY)
    async with scripted(site.url, additional_headers=basic("CP1", KEY.encode())) as charger:
        change = site.run("change-configuration", "CP1", key="AuthorizationKey", value=keys["new"])
        job = asyncio.create_task(change)
        await (charger.answer("ChangeConfiguration", {"status": reply}) if reply else charger.receive())
    assert ("both" in str((await job).get("notes"))) == (working == "old new")
    site.stop()
    site.serve()
    assert [name for name in keys if await let_in(name)] == working.split()
    assert [name for name in keys if await let_in(name)] == working.split()[-1:]
    assert "hash" not in str(await site.call("chargers.list"))


async def test_vendor_secrets_reach_the_charger_and_nothing_else(site, tmp_path):
    values = {"G_CardPin": "731946", "G_Authentication": "58203917", "Wifi": "ssid=x;password=hunter2"}
    listing = [{"key": key, "readonly": False, "value": value} for key, value in values.items()]
    shown, asking = [], '{"vendorId": "acme", "messageId": "GetPassword"}'
    async with scripted(site.url) as charger:
        for operation, args, reply in (
            ("get-configuration", {}, {"configurationKey": listing}),
            ("config backup", {"file": site.home / "backup.csv"}, {"configurationKey": listing}),
            ("data-transfer", {"vendor_id": "acme", "data": "password=hunter2"}, {}),
            ("data-transfer", {"vendor_id": "acme", "message_id": "SetWifiPassword", "data": "hunter2"}, {}),
            ("data-transfer", {"vendor_id": "acme", "message_id": "GetWifiPassword"}, {"data": "hunter2"}),
            ("call", {"action": "DataTransfer", "payload": asking}, {"data": "hunter2"}),
        ):
            job = asyncio.create_task(site.run(operation, "CP1", **args))
            _, number, action, sent = await charger.receive()
            await charger.send([3, number, reply | {"status": "Accepted"} if "vendorId" in sent else reply])
            shown.append(await job)
            assert (shown[-1]["ok"], sent.get("data")) == (True, args.get("data")), action
    shown.append((await site.cli("log", "--json")).out)
    stored = b"".join(path.read_bytes() for path in site.home.iterdir() if path.is_file())
    for secret in ("731946", "58203917", "hunter2"):
        assert secret not in str(shown) and secret.encode() not in stored


@pytest.mark.parametrize("companion", ["own", "missing", "damaged", "another CA's"])
async def test_the_second_certificate_is_served_only_if_it_matches_the_first(idle_site, tmp_path, companion):
    authority, other = (Authority.ensure(tmp_path / name, "ec") for name in ("ours", "other"))
    server, second = authority.issue_server(["127.0.0.1"], "ec"), authority.folder / "server.second.pem"
    if companion == "missing":
        second.unlink()
    elif companion == "damaged":
        second.write_bytes(second.read_bytes()[:-200])
    elif companion != "own":
        other.issue_server(["127.0.0.1"], "ec")
        second.write_bytes((other.folder / second.name).read_bytes())
    site = idle_site.serve("--tls-cert", server.certificate_path, "--tls-key", server.key_path)
    context = trusting(authority)
    assert "TLS" in await admitted(site, "CP1", ssl=context)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(MANDATORY_SUITES[0])
    if companion == "own":
        assert "TLS" in await admitted(site, "CP1", ssl=context)
    else:
        assert "no cipher in common" in await refused(site, ssl=context)
