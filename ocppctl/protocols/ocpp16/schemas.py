"""The schemas of OCPP 1.6 and its Security Whitepaper."""

from ocppctl.protocols.ocppj.schemas import Schemas

SCHEMAS = Schemas("OCPP 1.6", "v16")
