"""The settings of a console. `ocppctl.settings` reads them from flags, the environment and config.toml."""

from typing import NamedTuple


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
