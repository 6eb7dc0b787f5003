"""`certs init` and `certs client`."""

from pathlib import Path
from typing import Literal

from ocppctl.formatting import shell_words
from ocppctl.home import Home
from ocppctl.operations.arguments import argument, option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import FOLDER, choice, text
from ocppctl.operations.registry_params import IDENTITY

from .command import Command, Context, JsonArgs

_KEY_TYPES: tuple[Literal["rsa", "ec"], ...] = ("rsa", "ec")
_KEY_TYPE = option(
    choice(_KEY_TYPES), "The key type: RSA 2048, which every charger accepts, or P-256.", "rsa"
)


class InitArgs(JsonArgs):
    name = argument(
        text("NAME"), "More names or addresses that chargers use for this laptop.", optional=True, many=True
    )
    key_type = option(
        _KEY_TYPE.kind, "The key of a new CA and of server.pem. The other type is served too.", "rsa"
    )


class ClientArgs(JsonArgs):
    id = argument(IDENTITY, "The charger's identity.")
    output = option(FOLDER, "The folder for the two files.", ".", short="-o")
    key_type = _KEY_TYPE


def _init(context: Context, args: InitArgs) -> None:
    from ocppctl import settings
    from ocppctl.security.certificates import Authority, folder_in
    from ocppctl.server.addresses import reachable_hosts

    chosen = settings.load(context.home)
    found = [host for host, _ in (*reachable_hosts(chosen.host), *reachable_hosts("0.0.0.0"))]
    names = list(dict.fromkeys(filter(None, [*args.name, chosen.public_host, *found, "localhost"])))
    context.home.create()
    folder = folder_in(context.home)
    is_new = not (folder / "ca.pem").exists()
    authority = Authority.ensure(folder, args.key_type)
    server = authority.issue_server(names, args.key_type)
    home = ["--home", context.home.path] if context.home.path != Home().path else []
    serve = shell_words(
        "ocppctl", *home, "serve", "--tls-cert", server.certificate_path, "--tls-key", server.key_path
    )
    if args.json:
        paths = {
            "ca": authority.certificate_path,
            "certificate": server.certificate_path,
            "key": server.key_path,
        }
        described = {name: str(path) for name, path in paths.items()}
        context.out.json(described | {"names": names, "newCa": is_new, "serve": serve})
        return
    out = context.out
    out.line(f"{'Made a' if is_new else 'Kept the'} local CA: {authority.certificate_path}")
    out.line(f"Made an RSA and an ECDSA server certificate for {', '.join(names)}.")
    out.line("")
    out.line(
        "1. While the charger is still connected, make it trust the CA (or upload ca.pem in its web page):"
    )
    out.line(("     " + shell_words("ocppctl", *home, "install-certificate", "CHARGER"), "strong"))
    out.line("2. Give it a wss:// URL, stop any running console, and serve:")
    out.line((f"     {serve}", "strong"))
    out.line(
        f"   To require client certificates too, add {shell_words('--client-ca', authority.certificate_path)}"
    )


def _client(context: Context, args: ClientArgs) -> None:
    from ocppctl.files.names import folder_name
    from ocppctl.security.certificates import Authority, folder_in

    authority = Authority.load(folder_in(context.home))
    folder, stem = Path(args.output), folder_name(args.id)
    pair = authority.issue_client(args.id, folder / f"{stem}.pem", folder / f"{stem}.key", args.key_type)
    paths = {"certificate": pair.certificate_path, "key": pair.key_path, "ca": authority.certificate_path}
    if args.json:
        context.out.json({"id": args.id} | {name: str(path) for name, path in paths.items()})
    else:
        context.out.line(f"Made a client certificate for {args.id}. Load these into the charger:")
        for name, path in paths.items():
            context.out.line(f"  {name:12}{path}")


COMMANDS = (
    Command(
        "certs init",
        Group.SECURITY,
        "Make a local CA and server certificates for this laptop.",
        ("certs init", "certs init laptop.local 192.168.1.20"),
        InitArgs,
        _init,
        "Run it again when the laptop's address changes. The CA is kept, so chargers still trust it.",
    ),
    Command(
        "certs client",
        Group.SECURITY,
        "Make a client certificate and key for a charger.",
        ("certs client CP1 --output keys",),
        ClientArgs,
        _client,
        "Use this for a charger that loads them from files. `certificate-signed --renew` uses OCPP instead.",
    ),
)
