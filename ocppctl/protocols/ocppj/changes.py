"""The changes that every version of OCPP can make. A version says where its requests have the fields."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from urllib.parse import urlsplit

import msgspec

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.changes import Change, ChangeKind, CommandLine, Outcome, Value
from ocppctl.core.charger_settings import last_read
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import InputError
from ocppctl.protocols import table
from ocppctl.protocols.base import Reply, Request, Requester
from ocppctl.protocols.capabilities.changes import (
    LIST_VERSION,
    Changes,
    Edit,
    digest_of,
    first_value,
    outcome_of,
    removal,
    value_of,
)
from ocppctl.protocols.capabilities.charging import Charging, Tag
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.local_list import ListUpdate, LocalList
from ocppctl.protocols.ocppj.changes_availability import AvailabilityChanges
from ocppctl.protocols.ocppj.changes_certificates import CertificateChanges
from ocppctl.protocols.ocppj.changes_profiles import ProfileChanges
from ocppctl.protocols.ocppj.payload_repair import repair
from ocppctl.security.masking import MASK, is_secret, mask

Reader = Callable[[Json], Awaitable[Sequence[Edit]]]

_EMPTY_LIST = ListUpdate(1, True, ())


class OcppChanges(Changes):
    # Whether the availability of connector 0 is set for each connector, instead of being a level above them.
    station_sets_connectors: bool

    def __init__(self, job: Requester) -> None:
        super().__init__(job)
        self.availability = AvailabilityChanges(job, self.station_sets_connectors)
        self.profiles = ProfileChanges(job)
        self.certificates = CertificateChanges(job)
        self._list_version: int | None = None

    @abstractmethod
    def readers(self) -> Mapping[str, tuple[ChangeKind, Reader]]:
        """By action: the kind of change that it makes, and what reads its payload."""

    def shared_readers(self) -> dict[str, tuple[ChangeKind, Reader]]:
        return {
            "CancelReservation": (ChangeKind.RESERVATION, self._cancel_reservation),
            "CertificateSigned": (ChangeKind.CERTIFICATE, self.certificates.replace_own),
            "DeleteCertificate": (ChangeKind.CERTIFICATE, self.certificates.delete),
            "InstallCertificate": (ChangeKind.CERTIFICATE, self.certificates.install),
            "SendLocalList": (ChangeKind.LOCAL_LIST, self._send_list),
            "UpdateFirmware": (ChangeKind.FIRMWARE, self.update_firmware),
        }

    async def edits(self, request: Request) -> Sequence[Edit]:
        if (entry := self.readers().get(request.action)) is None:
            return ()
        kind, reader = entry
        schemas, now = table.ocpp_version(self.job.protocol).schemas, self.job.fleet.clock.now()
        with suppress(LookupError, TypeError, ValueError, AttributeError, OverflowError, InputError):
            # Half of a surrogate pair, which JSON can spell, could not be stored.
            msgspec.json.encode(request.payload)
            repaired = partial(repair, schemas, request.action, request.payload, now)
            return await reader((await self.job.work_on(request.payload, repaired))[0])
        # A charger may well accept a request that breaks the rules.
        return [Edit(kind, request.action, None, Value("a request that the console cannot interpret"))]

    def observe(self, request: Request, reply: Reply) -> None:
        if request.action == "GetLocalListVersion":
            version = self.job.capability(LocalList).version_in(reply)
            self._list_version = version and version.number
        elif request.action == "GetChargingProfiles":
            self.profiles.were_read = not reply.is_refusal or reply.status is ReplyStatus.NO_PROFILES

    async def read(self, change: Change) -> Value | None:
        match change.kind:
            case _ if change.target is None:
                return None
            case ChangeKind.CONFIGURATION:
                return await self._read_setting(change.target)
            case ChangeKind.LOCAL_LIST:
                return await self._read_list()
            case ChangeKind.PROFILE:
                return await self.profiles.read(change.target)
            case ChangeKind.CERTIFICATE:
                return await self.certificates.read(change.target)
        return None

    async def read_back(self, change: Change) -> Value | None:
        if change.kind is ChangeKind.AVAILABILITY:
            return await self.availability.read_back(change)
        found = await self.read(change)
        # Some chargers report the version that came with an empty list.
        is_unclear = change.kind is ChangeKind.LOCAL_LIST and self._list_version == _EMPTY_LIST.version
        return None if is_unclear else found

    def restore(self, change: Change) -> Request | None:
        request = super().restore(change)
        is_deletion = request and change.kind is ChangeKind.CERTIFICATE
        return (is_deletion and self.certificates.deletion(change.target)) or request

    def may_carry_connection(self, change: Change) -> bool:
        return change.kind is ChangeKind.CERTIFICATE and self.certificates.is_central_root(change.target)

    async def change_setting(self, typed: str, text: str) -> Edit:
        configuration = self.job.capability(Configuration)
        name = configuration.catalogue.canonical(typed)

        async def read() -> Value | None:
            if is_secret(name):
                return Value(MASK)
            known = last_read(self.job.charger, name)
            return await self._read_setting(name) if known is None else self._setting(name, known)

        return Edit(
            ChangeKind.CONFIGURATION,
            name,
            await first_value(self.job, ChangeKind.CONFIGURATION, name, read),
            self._setting(name, text),
            name,
            lambda reply: self.setting_outcome(name, reply),
        )

    def setting_outcome(self, name: str, reply: Reply) -> Outcome:
        return outcome_of(reply.status)

    async def setting_text(self, name: str) -> str | None:
        entry = (await self.job.capability(Configuration).read([name])).get(name)
        return entry["value"] if entry else None

    async def _read_setting(self, name: str) -> Value | None:
        text = await self.setting_text(name)
        return None if text is None else await self.job.work_on(text, lambda: self._setting(name, text))

    def _setting(self, name: str, text: str) -> Value:
        configuration = self.job.capability(Configuration)
        catalogue, shown = configuration.catalogue, mask({"key": name, "value": text})["value"]
        if shown != text or MASK in text:
            return value_of(shown)
        # Any other value goes in a `call`, whose JSON no shell or parser changes.
        command = None
        with suppress(InputError):
            is_plain = text.isprintable() and 0 < len(text) <= catalogue.most_value_chars
            if is_plain and text == text.strip() == catalogue.check_value(name, text):
                command = CommandLine("change-configuration", (name, text))
        return value_of(
            text, catalogue.meaning(name, text), configuration.change_request(name, text), command
        )

    async def _send_list(self, payload: Json) -> Sequence[Edit]:
        async def read() -> Value | None:
            return await self._read_list() if self._list_version is None else self._list(self._list_version)

        before = await first_value(self.job, ChangeKind.LOCAL_LIST, "local list", read)
        is_empty = payload["updateType"] == "Full" and not payload.get("localAuthorizationList")
        version = payload.get("listVersion", payload.get("versionNumber"))
        digest = await self.job.work_on(payload, lambda: digest_of(payload))
        after = Value(None) if is_empty else Value(f"version {version}", digest)
        return [Edit(ChangeKind.LOCAL_LIST, "local list", before, after, "list")]

    async def _read_list(self) -> Value | None:
        local_list = self.job.capability(LocalList)
        version = local_list.version_in(await self.job.call(local_list.get_version()))
        return version and self._list(version.number)

    def _list(self, version: int) -> Value | None:
        """A charger cannot list its tags, so only an empty list can be restored from its answer."""
        if version:
            return Value(f"version {version}", details={LIST_VERSION: version}) if version > 0 else None
        request = self.job.capability(LocalList).send(_EMPTY_LIST)
        return value_of(None, None, request, CommandLine("send-local-list", options=("--clear",)))

    async def reserve(self, request: Request, number: int, connector: int, tag: str, until: str) -> Edit:
        """`tag` is masked."""
        subject, after = f"reservation {number}", _reservation(connector, tag, until, request)
        cancel = self.job.capability(Charging).cancel_reservation(number)
        absent = value_of(None, None, cancel, CommandLine("cancel-reservation", (str(number),)))
        before = await first_value(
            self.job, ChangeKind.RESERVATION, subject, lambda: self._known_reservation(number)
        )
        return Edit(ChangeKind.RESERVATION, subject, before or absent, after, number)

    async def _cancel_reservation(self, payload: Json) -> Sequence[Edit]:
        number = payload["reservationId"]
        subject, judge = f"reservation {number}", removal(ReplyStatus.REJECTED)
        before = await first_value(
            self.job, ChangeKind.RESERVATION, subject, lambda: self._known_reservation(number)
        )
        return [Edit(ChangeKind.RESERVATION, subject, before, Value(None), number, judge)]

    async def _known_reservation(self, number: int) -> Value | None:
        for each in self.job.charger.reservations(self.job.fleet.clock.now()):
            if each["reservationId"] == number:
                connector, tag, until = each["connectorId"], each["idTag"], each["expiryDate"]
                charging = self.job.capability(Charging)
                request = charging.reserve(number, Tag(tag), connector, until, each.get("parentIdTag"))
                value = _reservation(connector, tag, until, request)
                return replace(value, request=None) if tag == MASK else value
        return None

    async def update_firmware(self, payload: Json) -> Sequence[Edit]:
        location = mask(payload.get("firmware", payload)["location"])
        version, name = self.job.charger.firmware, urlsplit(location).path.rpartition("/")[2] or location
        before = Value(version) if version else None
        return [Edit(ChangeKind.FIRMWARE, "firmware", before, value_of(f"update to {name}"))]


def _reservation(connector: int, tag: str, until: str, request: Request) -> Value:
    ends_at = timestamps.seconds(until)
    text = f"connector {connector} for {tag} until {timestamps.iso(ends_at)}"
    return value_of(text, text, request, ends_at=ends_at)
