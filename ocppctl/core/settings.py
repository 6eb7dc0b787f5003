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
    # In order of preference, as in "1.6,2.0.1".
    ocpp_versions: str
    # The answer to the boot of a charger that has no registration of its own.
    registration: str
    replies: str | None

    @property
    def ocpp_protocols(self) -> list[str]:
        return [f"ocpp{version}" for version in self.ocpp_versions.split(",")]
