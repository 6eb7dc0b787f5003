"""Frames computed from the protocol's tables, not captured, with what each one means."""

from ocppctl.protocols.kcharger.codec import Chunk, KFrame, Type

CHARGER = "1FF1D12A4A14"


def vectors(type_, sequence, fields, *, b, a=None, before_v1=None, since_v1=None):
    """(datagram, frame) pairs. Each form is given as its hex after the charger id."""
    old = fields | {"protocol": 0.6} if type_ is Type.INIT_REQUEST else fields
    new = fields | (since_v1 or {})
    return [
        (bytes.fromhex("00" + CHARGER + rest), KFrame(CHARGER, type_, sequence, values, framing))
        for rest, values, framing in ((before_v1, old, "a"), (a, new, "a"), (b, new, "b"))
        if rest
    ]


VECTORS = [
    *vectors(
        Type.INIT_REQUEST,
        1,
        {"init_type": 0, "firmware": "5.2", "model": "KL51", "modem": "110D5"},
        since_v1={"protocol": 1.0, "channels": 2},
        before_v1="22010e1400155219511631313044352306a0",
        a="220110140015521951163131304435231033025f",
        b="0014220110140015521951163131304435231033025f",
    ),
    *vectors(
        Type.INIT_RESPONSE,
        2,
        {"latitude": 35.123456, "longitude": 126.123456, "pending": 0, "interval": 1},
        since_v1={"numbers": (12, 13)},
        before_v1="23021021003512345622012612345612001301ce",
        a="23021521003512345622012612345612001301330012001371",
        b="001923021521003512345622012612345612001301330012001371",
    ),
    *vectors(
        Type.STATUS_REPORT,
        3,
        {"status": 0x1C, "access_id": 15520},
        since_v1={"number": 12},
        before_v1="150307011c09a03c0000df",
        a="15030a011c09a03c000033001297",
        b="000e15030a011c09a03c000033001297",
    ),
    *vectors(
        Type.STATUS_ACK,
        4,
        {"pending": 1, "interval": 5},
        since_v1={"number": 12},
        before_v1="1a040412011305b3",
        a="1a0407120113053300126b",
        b="000b1a0407120113053300126b",
    ),
    *vectors(
        Type.CHARGING_REPORT,
        5,
        {
            "current_a": 32,
            "voltage_v": 220,
            "temperature_c": -5,
            "energy_wh": 7040,
            "access_id": 15520,
            "uptime_s": 9025,
        },
        since_v1={"number": 12},
        before_v1="160515020c8003089804fb0501130009a03c00000a021e195f",
        a="160518020c8003089804fb0501130009a03c00000a021e1933001217",
        b="001c160518020c8003089804fb0501130009a03c00000a021e1933001217",
    ),
    *vectors(
        Type.CHARGING_ACK,
        6,
        {"pending": 0, "target_wh": 20000, "interval": 2, "fee_won": 2112},
        since_v1={"number": 12},
        before_v1="1b060e120017004e20130228303231313207",
        a="1b0611120017004e201302283032313132330012bf",
        b="00151b0611120017004e201302283032313132330012bf",
    ),
    *vectors(
        Type.RF_CARD_REPORT,
        7,
        {"status": 0x0A, "access_id": 15520, "card": "1234567890123456", "pin": None, "fee_won": None},
        since_v1={"number": 12},
        before_v1="240723010a09a03c0000243132333435363738393031323334353627ffffffff28ffffffffff16",
        a="240726010a09a03c0000243132333435363738393031323334353627ffffffff28ffffffffff330012ce",
        b=("002a240726010a09a03c0000243132333435363738393031323334353627ffffffff28ffffffffff330012ce"),
    ),
    *vectors(
        Type.IC_CARD_REPORT,
        8,
        {
            "status": 0x0A,
            "access_id": 15520,
            "card": "123456******3456",
            "approval": "00000000000000004711",
            "fee_won": 10000,
        },
        since_v1={"number": 12},
        before_v1=(
            "260833010a09a03c0000243132333435362a2a2a2a2a2a333435362930303030"
            "3030303030303030303030303437313128313030303079"
        ),
        a=(
            "260836010a09a03c0000243132333435362a2a2a2a2a2a333435362930303030"
            "3030303030303030303030303437313128313030303033001231"
        ),
        b=(
            "003a260836010a09a03c0000243132333435362a2a2a2a2a2a33343536293030"
            "30303030303030303030303030303437313128313030303033001231"
        ),
    ),
    *vectors(
        Type.CARD_RESPONSE,
        9,
        {"access_id": 15520, "card_status": 3},
        since_v1={"number": 12},
        before_v1="25090709a03c00002503be",
        a="25090a09a03c0000250333001276",
        b="000e25090a09a03c0000250333001276",
    ),
    *vectors(
        Type.RF_CARD_CANCEL,
        10,
        {"status": 0x0A, "access_id": 15520, "card": "1234567890123456"},
        since_v1={"number": 12},
        before_v1="270a18010a09a03c0000243132333435363738393031323334353661",
        a="270a1b010a09a03c0000243132333435363738393031323334353633001219",
        b="001f270a1b010a09a03c0000243132333435363738393031323334353633001219",
    ),
    *vectors(
        Type.IC_CARD_CANCEL,
        11,
        {"status": 0x0A, "access_id": 15520, "approval": "00000000000000004711"},
        since_v1={"number": 12},
        before_v1="290b1c010a09a03c0000293030303030303030303030303030303034373131ca",
        a="290b1f010a09a03c000029303030303030303030303030303030303437313133001282",
        b="0023290b1f010a09a03c000029303030303030303030303030303030303437313133001282",
    ),
    *vectors(
        Type.AUTH_CANCEL_RESPONSE,
        12,
        {"access_id": 15520},
        since_v1={"number": 12},
        before_v1="280c0509a03c0000e2",
        a="280c0809a03c00003300129a",
        b="000c280c0809a03c00003300129a",
    ),
    *vectors(
        Type.ACCESS_REQUEST,
        13,
        {
            "access_id": 15520,
            "current_limit": 32,
            "target_wh": 1200,
            "max_time_s": 3600,
            "delay_s": 0,
            "no_auth": False,
        },
        since_v1={"number": 12},
        before_v1="050d1309a03c0000182020002ee0060e1007000026003f",
        a="050d1609a03c0000182020002ee0060e100700002600330012f7",
        b="001a050d1609a03c0000182020002ee0060e100700002600330012f7",
    ),
    *vectors(
        Type.CANCEL_REQUEST,
        14,
        {"access_id": 15520},
        since_v1={"number": 12},
        before_v1="090e0509a03c0000ff",
        a="090e0809a03c0000330012b7",
        b="000c090e0809a03c0000330012b7",
    ),
    *vectors(Type.UPGRADE_REQUEST, 15, {"size": 1027}, b="00090d0f053000000403a8"),
    *vectors(
        Type.UPGRADE_REQUEST,
        16,
        {"chunk": Chunk(1024, b"\xaa\xbb\xcc")},
        b="000e0d100031000004000003aabbcc7a",
    ),
    *vectors(Type.UPGRADE_RESPONSE, 17, {"response": 2, "offset": 1024}, b="000a0e1106000200000400d5"),
    *vectors(Type.REBOOT_REQUEST, 18, {"reboot_code": 0x5111}, b="00070f120332511148"),
    *vectors(Type.REBOOT_RESPONSE, 19, {"response": 0}, b="00061013020000db"),
]
