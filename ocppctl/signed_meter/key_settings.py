"""The settings in which a charger gives its meters' public keys."""

from collections.abc import Iterable, Sequence

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.protocols.capabilities.settings_catalogue import catalogue_of
from ocppctl.signed_meter.keys import KeySource, MeterKey, read_key


def key_settings(protocol: str, connector: int | None, connectors: int) -> list[str]:
    """The names to try, in order. A key with no number is surely this meter's only if there is one meter."""
    catalogue = catalogue_of(protocol)
    numbered, plain = catalogue.numbered_meter_key.format(connector=connector), catalogue.meter_key
    return [numbered] * bool(connector) + [plain] * (connectors <= 1)


def key_in(settings: Iterable[Json], names: Sequence[str], source: KeySource) -> MeterKey | None:
    """The key in the first of `names` that has a value among the `{key, value}` of `settings`."""
    values = {entry["key"].casefold(): entry.get("value") for entry in settings}
    for name in names:
        if value := values.get(name.casefold()):
            try:
                return read_key(value, source, name)
            except InputError as error:
                raise InputError(f"The setting {name}: {error.message}") from None
    return None
