"""Methods about the console itself."""

from ocppctl.core import Json
from ocppctl.server.methods.dispatch import Caller, Method


def info(caller: Caller) -> Json:
    return caller.console.describe() | {"readOnly": caller.read_only}


def shutdown(caller: Caller) -> Json:
    caller.awaits_end = True
    caller.console.stopping.set()
    return {"stopping": True}


def release(caller: Caller) -> Json:
    """The caller is done. If that ends an embedded console, it should wait for its connection to close."""
    caller.awaits_end = True
    caller.console.release(caller)
    return {"stopping": caller.console.stopping.is_set()}


METHODS: dict[str, Method] = {"info": info, "shutdown": shutdown, "release": release}
