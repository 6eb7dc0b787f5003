"""The console's settings. A flag beats the environment, which beats config.toml."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ocppctl.errors import InputError, LocalError
from ocppctl.home import Home
from ocppctl.operations.params import FLAG, PATH, SECONDS, SIZE, Kind, Param, as_text, integer, text
from ocppctl.values import nearest

_PORT = integer(0, 65535)._replace(metavar="PORT")
_LEAST_JOURNAL_BYTES = 2**20


def _relay_url(value: Any) -> str:
    url = as_text(value)
    match = re.fullmatch(
        r"wss?://(\[[\da-f:.]+\]|[^\s/@:?#\[\]]+)(?::(\d{1,5}))?(/[!-~]*)?", url, re.IGNORECASE
    )
    if not match or int(match[2] or 0) > 65535 or "#" in url:
        hint = "Write it like wss://backend.example/ocpp, without the charger's id or credentials."
        raise InputError("It is not a ws:// or wss:// URL.", hint)
    return url


PARAMS = (
    Param("host", text("ADDRESS"), "The address to listen on.", "0.0.0.0"),
    Param("port", _PORT, "The OCPP port (TCP); 0 picks a free one.", "9000"),
    Param("k_port", _PORT, "The K Charger port (UDP).", "9001"),
    Param("http_port", _PORT, "The HTTP port, open only during a file transfer.", "9080"),
    Param("ftp_port", _PORT, "The FTP port, open only during a file transfer.", "2121"),
    Param(
        "public_host",
        text("ADDRESS"),
        "The address at which chargers reach this laptop, if NAT lies between.",
    ),
    Param("known_only", FLAG, "Refuse chargers that were not registered with `charger add`."),
    Param("accept_all_tags", FLAG, "Accept tags that were not registered with `tag add`."),
    Param("read_only", FLAG, "Refuse whatever changes a charger; reads and triggers still work."),
    Param("heartbeat", SECONDS, "The heartbeat interval given to chargers at boot.", "60s"),
    Param("whole_seconds", FLAG, "Send times without a fraction, for chargers that need it."),
    Param("tls_cert", PATH, "Serve wss:// with this certificate (PEM)."),
    Param("tls_key", PATH, "The certificate's private key (PEM)."),
    Param("client_ca", PATH, "Require client certificates signed by this CA (PEM)."),
    Param("relay", Kind("URL", _relay_url), "Pass each charger through to this backend, and watch."),
    Param("relay_ca", PATH, "Trust this CA (PEM) for a wss:// backend, in place of the system's."),
    Param("journal_size", SIZE, "Prune the oldest frames and samples past this size.", "1GiB"),
)


class Settings(NamedTuple):
    host: str
    port: int
    k_port: int
    http_port: int
    ftp_port: int
    public_host: str | None
    known_only: bool
    accept_all_tags: bool
    read_only: bool
    heartbeat_s: int
    whole_seconds: bool
    tls_cert: str | None
    tls_key: str | None
    client_ca: str | None
    relay: str | None
    relay_ca: str | None
    journal_bytes: int


def load(home: Home, flags: Mapping[str, Any] | None = None) -> Settings:
    """In `flags`, None and False mean not given."""
    stored = _read_file(home)
    chosen = []
    for param in PARAMS:
        variable, flag = f"OCPPCTL_{param.name.upper()}", (flags or {}).get(param.name)
        if flag is not None and flag is not False:
            chosen.append(param.parse(flag))
        elif os.environ.get(variable):
            chosen.append(_parse(param, os.environ[variable], variable))
        elif param.name in stored:
            value = stored[param.name]
            if param.kind is PATH and isinstance(value, str):
                value = home.path / os.path.expanduser(value)
            chosen.append(_parse(param, value, f"{home.config}, {param.name}"))
        else:
            chosen.append(param.parse(None))
    settings = Settings(*chosen)
    _check(settings)
    return settings


def _parse(param: Param, value: Any, source: str) -> Any:
    try:
        return param.kind.parse(value)
    except InputError as error:
        raise InputError(f"{source}: {error.message}", error.hint) from None


def _read_file(home: Home) -> dict[str, Any]:
    try:
        data = home.config.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise LocalError(f"Cannot read {home.config}: {error.strerror}.") from error
    import tomllib

    from ocppctl.files.decoding import decode

    try:
        written = tomllib.loads(
            "\n".join(decode(data, str(home.config)).splitlines()) if data.strip() else ""
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{home.config} is not valid TOML: {error}.", 'Write lines like port = 9000 or heartbeat = "60s".'
        ) from error
    stored = {name.lower().replace("-", "_"): value for name, value in written.items()}
    names = [param.name for param in PARAMS]
    for name in stored.keys() - names:
        guess = nearest(name, names)
        hint = f"Did you mean {guess}?" if guess else f"The settings are: {', '.join(names)}."
        raise InputError(f"{home.config} has the unknown setting '{name}'.", hint)
    return stored


def _check(settings: Settings) -> None:
    if bool(settings.tls_cert) != bool(settings.tls_key):
        raise InputError("--tls-cert and --tls-key go together.", "`ocppctl certs init` makes both.")
    if settings.client_ca and not settings.tls_cert:
        raise InputError("--client-ca needs --tls-cert and --tls-key.")
    if settings.relay_ca and not (settings.relay or "").lower().startswith("wss:"):
        raise InputError("--relay-ca needs --relay with a wss:// URL.")
    if settings.heartbeat_s < 1:
        raise InputError("--heartbeat must be at least 1s.")
    if settings.journal_bytes < _LEAST_JOURNAL_BYTES:
        raise InputError("--journal-size must be at least 1MiB.", "Give it with a unit, such as 500MB.")
