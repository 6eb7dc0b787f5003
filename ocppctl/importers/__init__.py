"""Other systems' logs and captures, as timed frames."""

from ocppctl.importers.reader import Log, count_frames, read_logs
from ocppctl.importers.records import LoggedConnection, LoggedDatagram, LoggedFrame, Record, Summary

__all__ = [
    "Log",
    "LoggedConnection",
    "LoggedDatagram",
    "LoggedFrame",
    "Record",
    "Summary",
    "count_frames",
    "read_logs",
]
