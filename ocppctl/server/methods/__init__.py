"""The control methods. Scripts depend on their names, parameters and results: add, never change."""

from ocppctl.server.methods import acting, entries, lifetime, looking, watching

METHODS = {
    name: method
    for topic in (lifetime, looking, watching, acting, entries)
    for name, method in topic.METHODS.items()
}
