"""Methods that read and edit the registry's tags. There may be 100,000, so a thread does the work."""

import asyncio

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.operations.params import LONG_TAG
from ocppctl.operations.registry_params import TagFields, check_tag_length
from ocppctl.server.methods.dispatch import Caller, Method
from ocppctl.store.registry import Registry
from ocppctl.values import nearest

_TAG_NAMES = {"status": "status", "expires": "expiryDate", "parent": "parentIdTag", "type": "type"}
_FIELDS = ("idTag", *_TAG_NAMES.values())


async def list_tags(caller: Caller) -> list[Json]:
    async with caller.console.registry_turn:
        tags = caller.fleet.registry.tags
    return await asyncio.to_thread(
        lambda: [_entry({name: tags[key].get(name) for name in _FIELDS}) for key in sorted(tags)]
    )


def _entry(tag: Json) -> Json:
    """Only a tag that has a type has that field."""
    return {name: value for name, value in tag.items() if value is not None or name != "type"}


async def put_tags(caller: Caller, tags: list[Json], offset: int = 0, more: bool = False) -> Json | None:
    """Add or replace tags, given as `tags.list` shows them: all of them, or none if one is wrong.

    A long list can come in parts. `offset` counts the tags of the earlier parts, and nothing is stored
    until a part without `more`.
    """
    registry = caller.console.registry
    async with caller.console.registry_turn:
        earlier, caller.unstored_tags = caller.unstored_tags if offset else [], []
        if len(earlier) != offset:
            raise InputError("The earlier parts of this list are missing, so nothing was stored.")
        earlier += await asyncio.to_thread(_checked, registry, tags)
        if more:
            caller.unstored_tags = earlier
            return None
        return await asyncio.to_thread(_store, registry, earlier)


def _checked(registry: Registry, tags: list[Json]) -> list[Json]:
    checked = []
    # Most tags of a list differ only in their id.
    parsed: dict[str, tuple[TagFields, Json]] = {}
    for tag in tags:
        if unknown := tag.keys() - _FIELDS:
            raise InputError(f"A tag has no field '{min(unknown)}'.")
        given = {name: tag.get(stored) for name, stored in _TAG_NAMES.items()}
        if (key := repr(given)) not in parsed:
            fields = TagFields.parse(given)
            parsed[key] = fields, _entry({_TAG_NAMES[name]: each for name, each in fields.to_json().items()})
        fields, details = parsed[key]
        id_tag = LONG_TAG.parse(tag.get("idTag", ""))
        check_tag_length(id_tag, fields)
        entry, known = {"idTag": id_tag, **details}, registry.tags.get(id_tag.casefold())
        checked.append(known if known is not None and known == entry else entry)
    return checked


def _store(registry: Registry, tags: list[Json]) -> Json:
    counts = {"added": 0, "changed": 0, "unchanged": 0}
    for folded, tag in {tag["idTag"].casefold(): tag for tag in tags}.items():
        known = registry.tags.get(folded)
        counts["added" if known is None else "unchanged" if known == tag else "changed"] += 1
    registry.put_tags(tags)
    return counts


async def remove_tags(caller: Caller, tags: list[str]) -> Json:
    async with caller.console.registry_turn:
        await asyncio.to_thread(_remove, caller.console.registry, tags)
    return {"removed": len({id_tag.casefold() for id_tag in tags})}


def _remove(registry: Registry, tags: list[str]) -> None:
    known = registry.tags
    for id_tag in tags:
        if id_tag.casefold() not in known:
            guess = nearest(id_tag, [tag["idTag"] for tag in known.values()][:1000], cutoff=0.7)
            raise InputError(
                f"There is no tag '{id_tag}'.",
                f"Did you mean {guess}?" if guess else "`ocppctl tag list` shows them.",
            )
    registry.remove_tags(tags)


METHODS: dict[str, Method] = {"tags.list": list_tags, "tags.put": put_tags, "tags.remove": remove_tags}
