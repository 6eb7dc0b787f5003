"""A meter that signs the begin and the end of a charge as OCMF. It shares no code with the console."""

import hashlib
import json
from base64 import b64encode
from datetime import datetime

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from ocppctl.sim.ocpp.meter import SignedRecord
from ocppctl.sim.ocpp.options import SimOptions

READING_TYPES = {"Transaction.Begin": "B", "Transaction.End": "E"}


class SigningMeter:
    def __init__(self, options: SimOptions, connector: int) -> None:
        self._faults = options.faults
        self._serial = f"SIM-{options.seed}-{connector}"
        # The key is no secret. Deriving it keeps it the same when the simulator is started again.
        secret = int.from_bytes(hashlib.sha256(self._serial.encode()).digest()[:24])
        self._key = ec.derive_private_key(secret, ec.SECP256R1())
        der = self._key.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
        self.public_key = der.hex().upper()
        self._page = 0

    def sign(self, timestamp: str, reading_context: str, register_wh: float) -> SignedRecord:
        self._page += 1
        moment = datetime.fromisoformat(timestamp)
        reading = {
            "TM": f"{moment:%Y-%m-%dT%H:%M:%S},{moment.microsecond // 1000:03}{moment:%z} I",
            "TX": READING_TYPES[reading_context],
            "RV": round(register_wh),
            "RI": "1-b:1.8.0",
            "RU": "Wh",
            "EF": "",
            "ST": "G",
        }
        payload = {"FV": "1.0", "PG": f"T{self._page}", "MS": self._serial, "IS": False, "IT": "NONE"}
        signed = json.dumps(payload | {"RD": [reading]}).encode()
        signature = json.dumps({"SD": self._key.sign(signed, ec.ECDSA(hashes.SHA256())).hex().upper()})
        if "alters-signed-reading" in self._faults and reading["TX"] == "E":
            reading["RV"] = round(register_wh) + 1000
        record = f"OCMF|{json.dumps(payload | {'RD': [reading]})}|{signature}"
        return SignedRecord(record, b64encode(f"oca:base16:asn1:{self.public_key}".encode()).decode())
