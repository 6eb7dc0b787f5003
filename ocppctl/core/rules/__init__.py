"""The rules that apply to more than one protocol. Scripts depend on their names: add, never rename."""

from ocppctl.core.rules.charging import *
from ocppctl.core.rules.connection import *
from ocppctl.core.rules.faults import *
from ocppctl.core.rules.messages import *
from ocppctl.core.rules.refusals import *
from ocppctl.core.rules.relay import *
from ocppctl.core.rules.smart_charging import *
