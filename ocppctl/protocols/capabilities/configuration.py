"""Reading and changing a charger's settings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ocppctl.core.charger_settings import Setting, SettingValues, last_seen
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.protocols.base import Capability

_LIMITS_WAIT_S = 5


class Configuration(Capability, ABC):
    async def limits(self, *settings: Setting) -> SettingValues:
        """The values of up to four settings, which every known charger gives at once.

        A dry run and a failure use the values last seen.
        """
        values = None
        if not self.job.dry_run:
            await self.job.online()
            try:
                values = await self._ask_briefly(settings, min(_LIMITS_WAIT_S, self.job.timeout_s))
            except (ChargerError, NoAnswerError) as error:
                self.job.note(
                    f"The charger's limits could not be read ({error.code}), "
                    "so the values last seen were used."
                )
        if values is None:
            values = {each: last_seen(self.job.charger, each) for each in settings}
        return SettingValues({each: value or None for each, value in values.items()})

    @abstractmethod
    async def _ask_briefly(self, settings: Sequence[Setting], wait_s: float) -> dict[Setting, str | None]: ...
