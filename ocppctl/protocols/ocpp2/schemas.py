"""The schemas of OCPP 2.0.1 and 2.1."""

from ocppctl.protocols.ocppj.schemas import Schemas

SCHEMAS_201 = Schemas("OCPP 2.0.1", "v201", "Request")
SCHEMAS_21 = Schemas("OCPP 2.1", "v21", "Request")
