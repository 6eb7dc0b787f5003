"""Charging profiles in OCPP 2.x (block K)."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from ocppctl.core import Json, without_none
from ocppctl.core.fleet import profiles as memory
from ocppctl.core.profiles import Profile, ProfileFilter, Purpose
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import ChargerError, InputError, NoAnswerError
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.profiles import ProfileReport, Profiles, ReportedSchedule
from ocppctl.protocols.ocpp2 import profile_codec as codec
from ocppctl.protocols.ocpp2 import profile_rules, rules
from ocppctl.protocols.ocpp2 import profile_tracking as tracking
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocpp2.pages import Pages
from ocppctl.protocols.ocppj import composite_reply

_ALL_SOURCES = (codec.CENTRAL_SYSTEM, "EMS", "SO", "Other")
_READ_BACK_WAIT_S = 5


class Ocpp2Profiles(Profiles):
    unsupported_hint = (
        "`get-configuration CHARGER SmartChargingCtrlr.Available` shows whether it claims smart charging."
    )
    can_list = True

    def place(self, new: Profile, installed: Sequence[Profile]) -> Profile:
        if new.purpose is Purpose.TX_DEFAULT:
            new = self._beside_other_defaults(new, installed)
        # A station refuses a second id in one place (K01.FR.06, 39), where a charger of 1.6 replaces it.
        replaced = [
            old
            for old in installed
            if old.has_place_of(new) and (new.purpose is Purpose.TX or old.is_valid_with(new))
        ]
        if len(replaced) > 1:
            ids = " and ".join(str(each.id) for each in replaced)
            message = f"OCPP 2.x cannot replace profiles {ids}, which have this level, with one request."
            raise InputError(message, "Clear them first, or use another --stack-level.", code="NotSupported")
        return new._replace(id=replaced[0].id) if replaced else new

    def _beside_other_defaults(self, new: Profile, installed: Sequence[Profile]) -> Profile:
        """The default of one EVSE cannot share a level with that of all (K01.FR.52, 53)."""
        by_level = {
            old.stack_level: old
            for old in installed
            if old.purpose is Purpose.TX_DEFAULT and old.id != new.id
            if bool(old.connector) != bool(new.connector)
        }
        if (other := by_level.get(level := new.stack_level)) is None:
            return new
        why = "In OCPP 2.x, the default of one connector cannot share a stack level with the default of all."
        if not new.connector:
            raise InputError(
                f"{why} Connector {other.connector} has profile {other.id} at level {level}.",
                f"Use another --stack-level, or run `clear-charging-profile CHARGER --id {other.id}` first.",
                code="NotSupported",
            )
        while level in by_level:
            level += 1
        self.job.note(
            f"{why} The new profile gets level {level}, so that it prevails over profile {other.id}."
        )
        return new._replace(stack_level=level)

    def set(self, profile: Profile) -> Request:
        payload = {"evseId": profile.connector, "chargingProfile": codec.encode(profile)}
        return Request("SetChargingProfile", payload)

    def error_hint(self, error: ChargerError) -> str | None:
        if "cschargingprofiles" not in error.message.lower():
            return error.hint
        return (
            "The charger's text names a field of OCPP 1.6, so its firmware checks this request against the "
            "wrong version. Limits may work if the charger is set to OCPP 1.6."
        )

    def clear(self, criteria: ProfileFilter) -> list[Request]:
        if criteria.ids:
            return [Request("ClearChargingProfile", {"chargingProfileId": each}) for each in criteria.ids]
        if criteria != ProfileFilter():
            fields = without_none(evseId=criteria.connector) | _criteria(criteria)
            return [Request("ClearChargingProfile", {"chargingProfileCriteria": fields})]
        # A request needs a criterion (K10.FR.02). The station's limit goes last, as it protects the supply.
        known = memory.installed_profiles(self.job.fleet, self.job.charger)
        later = dict.fromkeys(each.purpose for each in known if not each.purpose.is_listed)
        purposes = (Purpose.TX, Purpose.TX_DEFAULT, *later, Purpose.STATION)
        return [request for each in purposes for request in self.clear(ProfileFilter(purpose=each))]

    def composite(self, connector: int, duration_s: int, unit: str | None) -> Request:
        payload = {"evseId": connector, "duration": duration_s, "chargingRateUnit": unit}
        return Request("GetCompositeSchedule", payload)

    def read_composite(self, reply: Reply, asked_s: int) -> ReportedSchedule | None:
        schedule = reply.payload.get("schedule") or {}
        return composite_reply.read_schedule(schedule, asked_s, self.job.fleet.clock.now())

    def composite_connector(self, reply: Reply) -> int | None:
        evse: int | None = reply.payload.get("schedule", {}).get("evseId")
        return evse

    async def report(
        self,
        criteria: ProfileFilter,
        send: Callable[[Request], Awaitable[Reply]],
        wait_s: float | None = None,
    ) -> ProfileReport:
        fields = _criteria(criteria) | without_none(
            chargingProfileId=list(criteria.ids) or None, chargingLimitSource=list(criteria.sources) or None
        )
        request_id = self.job.new_id("report")
        payload = {
            "requestId": request_id,
            "evseId": criteria.connector,
            # A request needs a criterion (K09.FR.03), and every profile has one of these sources.
            "chargingProfile": fields or {"chargingLimitSource": list(_ALL_SOURCES)},
        }
        if not self.job.dry_run:
            await self.job.online()
        with Pages(self.job, "ReportChargingProfiles", request_id) as pages:
            reply = await send(Request("GetChargingProfiles", payload))
            if reply.status is ReplyStatus.NO_PROFILES:
                return ProfileReport([], [], None)
            if reply.status is not ReplyStatus.ACCEPTED:
                return ProfileReport([], [], f"The charger answered {reply.status}.")
            report = await pages.collect(wait_s)
        found = await self.job.work_on(
            report.pages, lambda: [each for page in report.pages for each in codec.profiles_in(page)]
        )
        unreadable = None if all(found) else "The report has a profile that cannot be read."
        return ProfileReport([each for each in found if each], report.pages, report.gap or unreadable)

    async def read_back(self) -> list[Profile] | None:
        if self.job.dry_run:
            return None
        await self.job.online()
        fleet, charger = self.job.fleet, self.job.charger
        before = [each for each in memory.installed_profiles(fleet, charger) if each.id is not None]
        if (found := await self._ask_briefly(ProfileFilter())) is None:
            return None
        reported = {each.id: each for each in found}
        if reported and (missing := tuple(p.id for p in before if p.id is not None and p.id not in reported)):
            # Some stations mark every page as the last, so the first report alone proves no loss.
            if (found := await self._ask_briefly(ProfileFilter(missing))) is None:
                return None
            reported |= {each.id: each for each in found}
        running = {each.id for each in fleet.transactions.running(charger.id).values()}
        for lost in (each for each in before if each.id not in reported):
            self.job.note(f"The charger no longer has profile {lost.id}, which the console remembered.")
            if tracking.must_be_installed(lost, fleet) and lost.transaction_id in running:
                message = f"The charger accepted TxProfile {lost.id}, but lost it during the transaction."
                fleet.findings.note(charger.id, rules.PROFILE_LOST, message)
        self._forget_old_announcements()
        return list(reported.values())

    def _forget_old_announcements(self) -> None:
        """The end of an external limit may have been announced while the station was connected elsewhere."""
        fleet, charger = self.job.fleet, self.job.charger
        installed, since = memory.installed_profiles(fleet, charger), int(charger.connected_at or 0)
        memory.remember(fleet, charger, (p for p in installed if p.id is not None or p.validity[0] >= since))

    async def _ask_briefly(self, criteria: ProfileFilter) -> list[Profile] | None:
        wait_s = min(_READ_BACK_WAIT_S, self.job.timeout_s)
        try:
            report = await self.report(criteria, partial(self.job.call, timeout_s=wait_s), wait_s)
        except (ChargerError, NoAnswerError) as error:
            report = ProfileReport([], [], error.message)
        if report.gap is None:
            return report.profiles
        self.job.note(
            f"The charger's profiles could not be read, so the remembered ones are used. {report.gap}"
        )
        return None


def _criteria(criteria: ProfileFilter) -> Json:
    purpose = codec.encode_purpose(criteria.purpose)
    return without_none(chargingProfilePurpose=purpose, stackLevel=criteria.stack_level)


AREA = Area(
    capabilities=(Ocpp2Profiles,),
    on_message={
        "ClearedChargingLimit": tracking.on_external_limit_cleared,
        "NotifyChargingLimit": tracking.on_external_limit,
        "ReportChargingProfiles": tracking.on_report,
        "TransactionEvent": tracking.on_transaction,
    },
    on_sent={"GetChargingProfiles": tracking.on_query, "RequestStartTransaction": tracking.on_start_sent},
    on_reply={
        "ClearChargingProfile": tracking.on_clear,
        "GetChargingProfiles": tracking.on_query_reply,
        "GetCompositeSchedule": tracking.on_composite,
        "RequestStartTransaction": tracking.on_start_reply,
        "SetChargingProfile": tracking.on_set,
    },
    request_faults={
        "ClearChargingProfile": profile_rules.clear_faults,
        "GetChargingProfiles": profile_rules.query_faults,
        "RequestStartTransaction": profile_rules.remote_start_faults,
        "SetChargingProfile": profile_rules.set_faults,
    },
)
