"""Settings in OCPP 1.6."""

from collections.abc import Sequence

from ocppctl.core.charger_settings import Setting
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.ocpp16 import config_keys


class Ocpp16Configuration(Configuration):
    async def _ask_briefly(self, settings: Sequence[Setting], wait_s: float) -> dict[Setting, str | None]:
        names = [each.value for each in settings if config_keys.lookup(each.value)]
        reply = await self.job.call(Request("GetConfiguration", {"key": names}), timeout_s=wait_s)
        given = {
            config_keys.canonical(each.get("key", "")): each.get("value")
            for each in reply.payload.get("configurationKey", ())
        }
        return {each: given.get(each.value) for each in settings}
