"""The console's settings. A flag overrides the environment, which overrides config.toml."""

import os
import re
from collections.abc import Mapping
from typing import Any

from ocppctl.core.settings import Settings
from ocppctl.core.statuses import Registration
from ocppctl.errors import Error, InputError, LocalError
from ocppctl.home import Home
from ocppctl.operations.arguments import Arguments, Param, flag, option
from ocppctl.operations.params import PATH, SECONDS, SIZE, ParamType, as_text, choice, integer, text
from ocppctl.protocols import ALL_OCPP
from ocppctl.values import nearest

_PREFIX = "OCPPCTL_"
_PORT = integer(0, 65535)._replace(metavar="PORT")
_LEAST_JOURNAL_BYTES = 2**20
_VERSIONS = [protocol.removeprefix("ocpp") for protocol in ALL_OCPP]


def _relay_url(value: Any) -> str:
    url = as_text(value)
    match = re.fullmatch(
        r"wss?://(\[[\da-f:.]+\]|[^\s/@:?#\[\]]+)(?::(\d{1,5}))?(/[!-~]*)?", url, re.IGNORECASE
    )
    if not match or int(match[2] or 0) > 65535 or "#" in url:
        hint = "Write it like wss://backend.example/ocpp, without the charger's id or credentials."
        raise InputError("The value is not a ws:// or wss:// URL.", hint)
    return url


def _ocpp_versions(value: Any) -> str:
    typed = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    versions = [word.removeprefix("ocpp") for word in re.findall(r"[^\s,]+", typed.lower())]
    if not versions or not set(versions) <= set(_VERSIONS):
        raise InputError(
            f"'{typed}' is not a list of OCPP versions.",
            f"Choose from {', '.join(_VERSIONS)}, as in 2.0.1,1.6.",
        )
    return ",".join(dict.fromkeys(versions))


class SettingsArgs(Arguments):
    host = option(text("ADDRESS"), "The address to listen on.", "0.0.0.0")
    port = option(_PORT, "The OCPP port (TCP); 0 picks a free one.", "9000")
    k_port = option(_PORT, "The K Charger port (UDP).", "9001")
    http_port = option(_PORT, "The HTTP port, open only during a file transfer.", "9080")
    ftp_port = option(_PORT, "The FTP port, open only during a file transfer.", "2121")
    public_host = option(
        text("ADDRESS"), "The address at which chargers reach this laptop, if there is NAT between them."
    )
    known_only = flag("Refuse chargers that were not registered with `charger add`.")
    accept_all_tags = flag("Accept tags that were not registered with `tag add`.")
    read_only = flag("Refuse every operation that changes a charger. Reads and triggers still work.")
    heartbeat = option(SECONDS, "The heartbeat interval given to chargers at boot.", "60s")
    whole_seconds = flag("Send times without a fraction, for chargers that need it.")
    tls_cert = option(PATH, "Serve wss:// with this certificate (PEM).")
    tls_key = option(PATH, "The certificate's private key (PEM).")
    client_ca = option(PATH, "Require client certificates signed by this CA (PEM).")
    relay = option(
        ParamType("URL", _relay_url), "Forward each charger's messages to this backend, and record them."
    )
    relay_ca = option(PATH, "Trust this CA (PEM) for a wss:// backend, in place of the system's.")
    journal_size = option(
        SIZE, "Delete the oldest frames and samples when the journal exceeds this size.", "1GiB"
    )
    ocpp_versions = option(
        ParamType("VERSIONS", _ocpp_versions),
        "The OCPP versions that the console speaks, in order of preference.",
        ",".join(_VERSIONS),
    )
    registration = option(
        choice({"accepted": "Accepted", "pending": "Pending", "rejected": "Rejected"}),
        "The answer to the boot of each charger that has no registration of its own. "
        "A Pending charger can be read and configured, and keeps its queued transactions.",
        "accepted",
    )
    replies = option(PATH, "Answer the DataTransfer messages of chargers from this TOML file.")


def defaults() -> Settings:
    """The settings that apply if no flag, variable or file says otherwise."""
    return Settings(*(param.parse(None) for param in SettingsArgs.params))


def load(home: Home, flags: Mapping[str, Any] | None = None) -> Settings:
    """In `flags`, None and False mean not given."""
    stored = _read_file(home)
    chosen = []
    for param in SettingsArgs.params:
        given = (flags or {}).get(param.name)
        if given is not None and given is not False:
            chosen.append(param.parse(given))
        elif configured := _configured(param, home, stored):
            chosen.append(configured[0])
        else:
            chosen.append(param.parse(None))
    settings = Settings(*chosen)
    _check(settings)
    return settings


def asks_read_only(home: Home) -> bool:
    """Whether the environment or config.toml sets read_only, which also applies beside a writable console.

    A fault in config.toml is raised only if the file mentions this setting.
    """
    param = SettingsArgs.read_only
    is_in_file = (
        not os.environ.get(_variable(param)) and b"only" in _file_bytes(home).replace(b"\0", b"").lower()
    )
    configured = _configured(param, home, _read_file(home) if is_in_file else {})
    return bool(configured and configured[0])


def overruled(home: Home, running: Mapping[str, Any], started_at: float) -> list[str]:
    """Notes on the settings that have no effect, because a console with other settings is running.

    A config.toml that is older than the console was read by it, and only a flag can have overruled it.
    """
    sources = []
    try:
        is_edited = home.config.is_file() and home.config.stat().st_mtime > started_at
        stored = _read_file(home) if is_edited else {}
        for param, field in zip(SettingsArgs.params, Settings._fields, strict=True):
            value, source = _configured(param, home, stored) or (running.get(field), "")
            if value != running.get(field) and not (param is SettingsArgs.read_only and value):
                sources.append(source)
    except Error as error:
        return [f"{error.message} The running console is not affected, but the next one will not start."]
    return [
        f"{source}: this setting has no effect, because the running console was started with another value. "
        "Run `ocppctl shutdown` and start the console again to apply it."
        for source in sources
    ]


def misspelled_variables() -> list[str]:
    """Notes on environment variables that are nearly a setting, such as OCPPCTL_READONLY."""
    known = {param.name: _variable(param) for param in SettingsArgs.params}
    return [
        f"{name} is not a setting and has no effect. Did you mean {known[guess]}?"
        for name in os.environ
        if name.startswith(_PREFIX)
        and name not in (*known.values(), f"{_PREFIX}HOME")
        and (guess := nearest(name.removeprefix(_PREFIX), known, cutoff=0.8))
    ]


def _variable(param: Param[Any]) -> str:
    return _PREFIX + param.name.upper()


def _configured(param: Param[Any], home: Home, stored: Mapping[str, Any]) -> tuple[Any, str] | None:
    """A setting's value in the environment or else in the file, and the name of that place."""
    source = _variable(param)
    value: Any = os.environ.get(source)
    if not value:
        if param.name not in stored:
            return None
        value, source = stored[param.name], f"{home.config}, {param.name}"
        if param.kind is PATH and isinstance(value, str):
            value = home.path / os.path.expanduser(value)
    return _parse(param, value, source), source


def _parse(param: Param[Any], value: Any, source: str) -> Any:
    try:
        return param.kind.parse(value)
    except InputError as error:
        raise InputError(f"{source}: {error.message}", error.hint) from None


def _file_bytes(home: Home) -> bytes:
    try:
        return home.config.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise LocalError(f"Cannot read {home.config}: {error.strerror}.") from error


def _read_file(home: Home) -> dict[str, Any]:
    data = _file_bytes(home)
    if not data.strip():
        return {}
    import tomllib

    from ocppctl.files.encoding import decode

    try:
        written = tomllib.loads("\n".join(decode(data, str(home.config)).splitlines()))
    except (ValueError, RecursionError) as error:
        cause = "the values are nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f"{home.config} is not valid TOML: {cause}.", 'Write lines like port = 9000 or heartbeat = "60s".'
        ) from error
    stored: dict[str, Any] = {}
    for spelling, value in written.items():
        name = spelling.lower().replace("-", "_")
        if name in stored and (isinstance(value, list | dict) or stored[name] != value):
            raise InputError(f"{home.config} sets '{name}' twice.", "Keep one of the two lines.")
        stored[name] = value
    names = [param.name for param in SettingsArgs.params]
    for name in stored.keys() - names:
        guess = nearest(name, names)
        hint = f"Did you mean {guess}?" if guess else f"The settings are: {', '.join(names)}."
        raise InputError(f"{home.config} has the unknown setting '{name}'.", hint)
    return stored


def _check(settings: Settings) -> None:
    if bool(settings.tls_cert) != bool(settings.tls_key):
        raise InputError(
            "--tls-cert and --tls-key must be given together.", "`ocppctl certs init` makes both."
        )
    if settings.client_ca and not settings.tls_cert:
        raise InputError("--client-ca needs --tls-cert and --tls-key.")
    if settings.relay_ca and not (settings.relay or "").lower().startswith("wss:"):
        raise InputError("--relay-ca needs --relay with a wss:// URL.")
    if settings.relay and (
        settings.replies or Registration(settings.registration) is not Registration.ACCEPTED
    ):
        raise InputError(
            f"--{'replies' if settings.replies else 'registration'} cannot be used with --relay, "
            "because the backend then gives every answer.",
            "Leave out one of the two. Either may also be set in config.toml or in the environment.",
        )
    if settings.heartbeat_s < 1:
        raise InputError("--heartbeat must be at least 1s.")
    if settings.journal_bytes < _LEAST_JOURNAL_BYTES:
        raise InputError("--journal-size must be at least 1MiB.", "Give it with a unit, such as 500MB.")
