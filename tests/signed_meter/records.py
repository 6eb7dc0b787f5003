"""OCMF records that the tests sign themselves."""

import base64
import json

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

KEY = ec.derive_private_key(1234567, ec.SECP256R1())
OTHER_KEY = ec.derive_private_key(7654321, ec.SECP256R1())


def b64(data):
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def der(key=KEY):
    return key.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


def reading(kind, value, **fields):
    time = f"2026-01-01T10:0{int(kind != 'B')}:00,000+0100 S"
    return {"TM": time, "TX": kind, "RV": value, "RI": "1-b:1.8.0", "RU": "Wh", "EF": "", "ST": "G"} | fields


def record(*readings, page=1, serial="M|1ü", key=KEY, encode=bytes.hex, indent=None, **signature):
    payload = json.dumps({"PG": f"T{page}", "MS": serial, "RD": readings}, ensure_ascii=False, indent=indent)
    signed = key.sign(payload.encode(), ec.ECDSA(hashes.SHA256()))
    return f"OCMF|{payload}|{json.dumps({'SD': encode(signed)} | signature)}"


BEGIN, END = record(reading("B", 1000)), record(reading("E", 3500), page=2)
