"""Reading, setting and reporting variables (B05 to B08)."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from ocppctl.core import without_none
from ocppctl.errors import InputError
from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.rpc import CallError
from ocppctl.sim.ocpp.v2.payloads import in_pages, send_report
from ocppctl.sim.ocpp.v2.variables import PRIORITY, Variable
from ocppctl.values import choose

PAGE_ITEMS = 20
# The actions with limits: the list that is counted, and the name of each limit with {} for Items or Bytes.
_LIMITS = {
    "GetVariables": ("getVariableData", "DeviceDataCtrlr.{}PerMessage[GetVariables]"),
    "SetVariables": ("setVariableData", "DeviceDataCtrlr.{}PerMessage[SetVariables]"),
    "GetReport": ("componentVariable", "DeviceDataCtrlr.{}PerMessage[GetReport]"),
    "GetMonitoringReport": ("componentVariable", "DeviceDataCtrlr.{}PerMessage[GetReport]"),
    "SetVariableMonitoring": ("setMonitoringData", "MonitoringCtrlr.{}PerMessage[SetVariableMonitoring]"),
    "ClearVariableMonitoring": ("id", "MonitoringCtrlr.{}PerMessage[ClearVariableMonitoring]"),
    "SendLocalList": ("localAuthorizationList", "LocalAuthListCtrlr.{}PerMessage"),
}
_Key = tuple[object, ...]


class SimDeviceModel:
    def __init__(
        self, behaviour: Behaviour, variables: Sequence[Variable], check_priority: Callable[[str], None]
    ) -> None:
        self._behaviour = behaviour
        self._context = behaviour.context
        self._settings = behaviour.context.settings
        self._check_priority = check_priority
        self._by_address = {each.address: each for each in variables if each.read is None}
        self._apply_factory_settings()
        stored = self._settings.reported()
        self._variables = {
            _key(each.names()): each for each in variables if each.read or each.setting in stored
        }

    def _apply_factory_settings(self) -> None:
        given = self._context.options.configuration
        folded = {name.casefold() for name in given}
        for variable in self._by_address.values():
            if variable.default is not None and variable.setting.casefold() not in folded:
                self._settings[variable.setting] = variable.default
        for name, value in given.items():
            if "." in name:
                variable = self._by_address[choose(name, tuple(self._by_address), "variable")]
                try:
                    self._settings[variable.setting] = _checked(variable, value)
                except Rejection as rejection:
                    raise InputError(f"{name} can't be set: {rejection}.") from None

    def check_limits(self, action: str, request: object, frame_bytes: int) -> None:
        if action not in _LIMITS or not isinstance(request, dict):
            return
        field, pattern = _LIMITS[action]
        items = request.get(field)
        for kind, amount, code in (
            ("Items", len(items) if isinstance(items, list) else 0, "OccurrenceConstraintViolation"),
            ("Bytes", frame_bytes, "FormatViolation"),
        ):
            limit = self._by_address.get(pattern.format(kind))
            if limit and amount > (most := self._settings.number(limit.setting)):
                raise CallError(code, f"The request has {amount} {kind.lower()}. {limit.address} is {most}.")

    def find(self, item: Payload) -> Variable | str:
        """The variable that an item of a request names, or the status that says what is unknown."""
        key = _key(item)
        if key in self._variables:
            return self._variables[key]
        return "UnknownVariable" if any(each[0] == key[0] for each in self._variables) else "UnknownComponent"

    def value(self, variable: Variable) -> str:
        if variable.read is None:
            return self._settings.reported()[variable.setting]
        value = variable.read()
        return str(value).lower() if isinstance(value, bool) else str(value)

    def select(self, request: Payload) -> list[Variable]:
        """The variables that the request's componentVariable covers. A missing field matches anything."""
        patterns = list(map(_key, request.get("componentVariable", [])))
        return [
            variable
            for key, variable in self._variables.items()
            if not patterns or any(_covers(pattern, key) for pattern in patterns)
        ]

    def get_variables(self, request: Payload) -> Payload:
        return {"getVariableResult": [self._result(each, self._get) for each in request["getVariableData"]]}

    def set_variables(self, request: Payload) -> Payload:
        items = request["setVariableData"]
        counts = Counter((_key(each), each.get("attributeType", "Actual")) for each in items)

        def set_once(variable: Variable, item: Payload) -> Payload:
            if counts[_key(item), "Actual"] > 1:
                raise Rejection("DuplicateRequest", "the request names this variable more than once")
            return self._set(variable, item["attributeValue"])

        return {"setVariableResult": [self._result(each, set_once) for each in items]}

    def _result(self, item: Payload, act: Callable[[Variable, Payload], Payload]) -> Payload:
        attribute, found = item.get("attributeType", "Actual"), self.find(item)
        echo = {"component": item["component"], "variable": item["variable"], "attributeType": attribute}
        if isinstance(found, str):
            return echo | {"attributeStatus": found}
        if attribute != "Actual":
            return echo | {"attributeStatus": "NotSupportedAttributeType"}
        try:
            return echo | act(found, item)
        except Rejection as rejection:
            info = {"reasonCode": rejection.code, "additionalInfo": str(rejection)}
            return echo | {"attributeStatus": "Rejected", "attributeStatusInfo": info}

    def _get(self, variable: Variable, item: Payload) -> Payload:
        if variable.mutability == "WriteOnly":
            raise Rejection("WriteOnly", "the variable can't be read")
        return {"attributeStatus": "Accepted", "attributeValue": self.value(variable)}

    def _set(self, variable: Variable, text: str) -> Payload:
        if variable.mutability == "ReadOnly":
            raise Rejection("ReadOnly", "the variable can't be changed")
        value = _checked(variable, text)
        if variable.address == PRIORITY:
            self._check_priority(value)
        status = self._settings.change(variable.setting, value)
        self._behaviour.control.setting_changed(variable.setting)
        if variable.setting == "AuthorizationKey":  # A01: the new password is used at once
            self._behaviour.security.event("ReconfigurationOfSecurityParameters")
            self._behaviour.control.reconnect()
        self._behaviour.station.refresh()
        return {"attributeStatus": status}

    def get_base_report(self, request: Payload) -> Payload:
        variables = list(self._variables.values())
        if request["reportBase"] == "ConfigurationInventory":
            variables = [each for each in variables if each.mutability != "ReadOnly"]
        elif request["reportBase"] == "SummaryInventory":
            variables = [
                each
                for each in variables
                if each.address.endswith(".AvailabilityState")
                or (each.address.endswith(".Problem") and self.value(each) == "true")
            ]
        return self._report(request, variables)

    def get_report(self, request: Payload) -> Payload:
        def meets(variable: Variable, criterion: str) -> bool:
            flag = self.find(variable.names() | {"variable": {"name": criterion}})
            # A component without the variable counts as active, available and enabled (B08.FR.07 to 10).
            return criterion != "Problem" if isinstance(flag, str) else self.value(flag) == "true"

        criteria = request.get("componentCriteria")
        chosen = [
            each for each in self.select(request) if not criteria or any(meets(each, c) for c in criteria)
        ]
        return self._report(request, chosen)

    def _report(self, request: Payload, variables: Sequence[Variable]) -> Payload:
        if self._context.outbox.contains("NotifyReport"):
            raise Rejection("Unspecified", "the station is still sending another report")
        pages = in_pages("reportData", list(map(self._report_data, variables)), PAGE_ITEMS)
        send_report(self._context, "NotifyReport", request, pages)
        return {"status": "Accepted" if pages else "EmptyResultSet"}

    def _report_data(self, variable: Variable) -> Payload:
        value = None if variable.mutability == "WriteOnly" else self.value(variable)
        attribute = without_none(
            type="Actual", value=value, mutability=variable.mutability, persistent=variable.read is None
        )
        characteristics = without_none(
            dataType=variable.data_type,
            unit=variable.unit,
            minLimit=variable.least if variable.numeric else None,
            maxLimit=variable.most,
            valuesList=",".join(variable.values) or None,
            supportsMonitoring=variable.mutability != "WriteOnly",
        )
        return variable.names() | {
            "variableAttribute": [attribute],
            "variableCharacteristics": characteristics,
        }


def _key(item: Payload) -> tuple[_Key, _Key]:
    """The address of the component and of the variable, without case and with None for what is left out."""

    def named(part: Payload) -> _Key:
        return tuple(part.get(field, "").casefold() or None for field in ("name", "instance"))

    evse = item["component"].get("evse", {})
    component = (*named(item["component"]), evse.get("id"), evse.get("connectorId"))
    return component, named(item.get("variable", {}))


def _covers(pattern: tuple[_Key, _Key], key: tuple[_Key, _Key]) -> bool:
    pairs = zip((*pattern[0], *pattern[1]), (*key[0], *key[1]), strict=True)
    return all(wanted in (None, actual) for wanted, actual in pairs)


def _checked(variable: Variable, text: str) -> str:
    """The value as it is stored. Raises Rejection."""
    size = len(text)
    if variable.data_type == "boolean":
        if (text := text.lower()) not in ("true", "false"):
            raise Rejection("InvalidValue", "the value must be true or false")
    elif variable.data_type == "integer":
        if not re.fullmatch(r"-?[0-9]{1,12}", text):
            raise Rejection("InvalidValue", "the value must be a whole number")
        size = int(text)
        text = str(size)
    elif variable.values:
        members = [each.strip() for each in text.split(",")] if text else []
        if not set(members) <= set(variable.values) or len(set(members)) < len(members):
            raise Rejection(
                "InvalidValue", f"the members must be different ones of {','.join(variable.values)}"
            )
        text, size = ",".join(members), len(members)
    if size < (variable.least or 0) or (variable.most is not None and size > variable.most):
        raise Rejection("ValueOutOfRange", "the value or its length is outside the limits")
    return text
