"""Finding signed values in a sample or a file: plain, as hex or base64, in XML, in JSON or in text."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple
from xml.etree import ElementTree

from ocppctl.errors import InputError
from ocppctl.files.errors import problem, quoted
from ocppctl.signed_meter.encodings import as_text, binary_forms
from ocppctl.signed_meter.ocmf import HEADER, OcmfRecord, read_record

_MOST_LAYERS = 8
# No signature is shorter, so a shorter text is only a sample that is not a number.
_LEAST_CHARS = 48
_MOST_DAMAGED = 100
# A record inside a JSON string has a backslash before its first quote.
_PLAIN = re.compile(r'OCMF\|(?=\s*\{\s*")')
# The header as hex and as base64.
_ENCODED = re.compile(r"(?i:4F434D467C[\dA-F]+)|T0NNRn[\w+/=-]+")
_KEY = re.compile(
    r"-----BEGIN PUBLIC KEY-----[^-]+-----END PUBLIC KEY-----"
    r"|oca:\w+:asn1:\S+|\b30[\dA-Fa-f]{2} ?301[034][\dA-Fa-f ]{100,}|\bM[EFH]\w[wx][EF][\w+/]{90,}=*"
)
_OTHER_FORMATS = (
    ("Alfen", re.compile(r"\bAP;\d+;\d+;")),
    ("EDL", re.compile(r"(?i)\b(?:1b){4}(?:01){4}|GxsbGwEBAQ")),
)


class SignedValue(NamedTuple):
    """An OCMF record, or else the `obstacle` that says why this value cannot be checked."""

    record: OcmfRecord | None
    obstacle: str | None = None
    key: str | None = None
    transaction: str | None = None
    # The charger's frame was broken JSON, so the record may not be what the meter signed.
    repaired: bool = False


_DAMAGED = SignedValue(None, "the OCMF record is cut short or damaged")


def in_sample(value: object, *, repaired: bool = False) -> list[SignedValue]:
    """The signed values in the `value` of one stored sample. A number has none."""
    if not isinstance(value, str) or len(value) < _LEAST_CHARS:
        return []
    return [each._replace(repaired=repaired) for each in _in_field(value, None, None, _MOST_LAYERS)]


def in_file(text: str, name: str) -> list[SignedValue]:
    if re.match(r"\s*<[?!A-Za-z]", text):
        return list(_in_xml(_parse_xml(text, name), _MOST_LAYERS))
    found = _in_text(text, _MOST_LAYERS)
    keys = {key.strip() for key in _KEY.findall(text)}
    return _with_key(found, keys.pop()) if len(keys) == 1 else found


def _with_key(values: Iterable[SignedValue], key: object) -> list[SignedValue]:
    given = key.strip() if isinstance(key, str) else None
    return [each._replace(key=each.key or given or None) for each in values]


def _other_format(name: object) -> SignedValue:
    if isinstance(name, str) and name.upper() == "OCMF":
        return _DAMAGED
    what = f"the format {quoted(name)}" if name else "an unknown format"
    return SignedValue(None, f"the value is in {what}, and ocppctl checks only OCMF")


def _in_field(text: str, key: object, form: object, layers: int) -> list[SignedValue]:
    """A field that is meant to be a signed value gives at least one, so that none is passed over."""
    return _with_key(_in_text(text, layers) or [_other_format(form)], key)


def _in_text(text: str, layers: int) -> list[SignedValue]:
    text = text.strip()
    if not layers or len(text) < len(HEADER):
        return []
    if text[0] == "<":
        with suppress(InputError):
            return list(_in_xml(_parse_xml(text, ""), layers - 1))
    if text[0] in '[{"':
        with suppress(ValueError, RecursionError):
            return list(_in_json(json.loads(text, strict=False), layers - 1))
    for data in binary_forms(text):
        inner = as_text(data).strip()
        if inner.startswith((HEADER, "<", "{", "AP;")) and (found := _in_text(inner, layers - 1)):
            return found
    return list(_in_lines(text, layers))


def _in_lines(text: str, layers: int) -> Iterator[SignedValue]:
    """Plain records, which may span lines, and whatever the lines between them hold."""
    done = damaged = 0
    for match in _PLAIN.finditer(text):
        if match.start() < done:
            continue
        for line in text[done : match.start()].splitlines():
            yield from _in_line(line, layers)
        record = read_record(text, match.start())
        yield SignedValue(record) if record else _DAMAGED
        done = match.start() + len(record.text if record else HEADER)
        damaged += record is None
        if damaged > _MOST_DAMAGED:
            return
    for line in text[done:].splitlines():
        yield from _in_line(line, layers)


def _in_line(line: str, layers: int) -> list[SignedValue]:
    if start := re.search(r'\[\s*\d\s*,\s*"|\{\s*"', line):
        with suppress(ValueError, RecursionError):
            if found := list(_in_json(json.JSONDecoder().raw_decode(line, start.start())[0], layers - 1)):
                return found
    encoded = [each for word in _ENCODED.findall(line) for each in _decoded(word, layers)]
    others = [_other_format(name) for name, mark in _OTHER_FORMATS if mark.search(line)]
    return encoded or others or [_DAMAGED] * (HEADER in line)


def _decoded(word: str, layers: int) -> list[SignedValue]:
    forms = binary_forms(word)
    return (_in_text(as_text(forms[0]), layers - 1) if forms else []) or [_DAMAGED]


def _in_json(value: object, layers: int) -> Iterator[SignedValue]:
    if isinstance(value, str) and len(value) >= _LEAST_CHARS:
        yield from _in_text(value, layers)
    elif isinstance(value, list):
        for item in value:
            yield from _in_json(item, layers)
    elif isinstance(value, dict):
        fields = {name.lower(): item for name, item in value.items()}
        data = fields.get("value") if fields.get("format") == "SignedData" else None
        data = fields.get("signedmeterdata") or fields.get("signeddata") or data
        if isinstance(data, str):
            yield from _in_field(data, fields.get("publickey"), fields.get("encodingmethod"), layers)
        else:
            yield from _with_key(_in_json(list(value.values()), layers), fields.get("publickey"))


def _parse_xml(text: str, name: str) -> ElementTree.Element:
    # Entities, which can expand without bound or name other files, need a document type.
    if (place := text.find("<!DOCTYPE")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise problem(
            name, f"line {line}", "ocppctl does not read XML with a DOCTYPE.", "Remove the DOCTYPE."
        )
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise problem(name, None, f"the XML is not valid ({error}).", "Export the file again.") from None


def _in_xml(root: ElementTree.Element, layers: int) -> Iterator[SignedValue]:
    """The file of the transparency software: each `value` has a `signedData` and may have a `publicKey`."""
    for element in root.iter():
        children = {_tag(child): child for child in element}
        data = children.get("signeddata")
        if data is not None:
            key = children["publickey"].text if "publickey" in children else None
            transaction = element.get("transactionId") or data.get("transactionId")
            for each in _in_field(data.text or "", key, data.get("format"), layers):
                yield each._replace(transaction=transaction)
        elif "metervaluesignature" in children:
            yield _other_format("EDL")
        elif not children and (element is root or _tag(element) != "signeddata"):
            yield from _in_text(element.text or "", layers - 1)


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def by_transaction(values: Iterable[SignedValue]) -> list[list[SignedValue]]:
    """A file's values, by the transaction that it names for them, or else by their meters and begins."""
    named: dict[str, list[SignedValue]] = {}
    loose: list[tuple[OcmfRecord, SignedValue]] = []
    unreadable = []
    for value in values:
        if value.transaction is not None:
            named.setdefault(value.transaction, []).append(value)
        elif value.record is not None:
            loose.append((value.record, value))
        else:
            unreadable.append(value)
    groups: list[list[SignedValue]] = []
    meter, begun_at, has_ended = None, None, False
    for record, value in sorted(loose, key=lambda pair: (pair[0].serial, pair[0].page or ("", 0))):
        begin = next((each.time for each in record.readings() if each.is_begin), None)
        source = (record.serial, record.page and record.page[0])
        is_repeat = bool(groups) and any(each.record == record for each in groups[-1][-1:])
        if source != meter or begin not in (None, begun_at) or (has_ended and not (begin or is_repeat)):
            groups.append([])
            meter, begun_at = source, begin
        has_ended = any(each.is_end for each in record.readings())
        groups[-1].append(value)
    # A lone begin and a lone end of two meters are offered as one charge, and must be judged as one.
    if (
        sorted(map(_has_begin_and_end, groups)) == [(False, True), (True, False)]
        and len({r.serial for r, _ in loose}) == 2
    ):
        groups = [groups[0] + groups[1]]
    return [*named.values(), *groups, *([unreadable] if unreadable else [])]


def _has_begin_and_end(values: list[SignedValue]) -> tuple[bool, bool]:
    readings = [reading for each in values if each.record for reading in each.record.readings()]
    return any(each.is_begin for each in readings), any(each.is_end for each in readings)
