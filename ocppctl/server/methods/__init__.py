"""The control methods. Scripts depend on their names, parameters and results: add, never change."""

from ocppctl.server.methods import (
    diagnosis,
    handover,
    lifecycle,
    operations,
    queries,
    registry,
    subscriptions,
)

METHODS = {
    name: method
    for topic in (lifecycle, queries, diagnosis, handover, subscriptions, operations, registry)
    for name, method in topic.METHODS.items()
}
