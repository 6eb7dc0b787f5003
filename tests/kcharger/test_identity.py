import pytest

from ocppctl.protocols.kcharger.identity import normalise


@pytest.mark.parametrize(
    "text",
    [
        "1ff1d12a4a14",
        " 1F:F1:D1:2A:4A:14\n",
        "1f-f1-d1-2a-4a-14",
        "1ff1.d12a.4a14",
        "35123456789012",
        "351234567890127",
        "35-123456-789012-7",
    ],
)
def test_spellings_of_one_identity(text):
    assert normalise(text) == "1FF1D12A4A14"


def test_twelve_decimal_digits_are_hex_and_a_small_imei_is_padded():
    assert normalise("001122334455") == "001122334455"
    assert normalise("00000000000255") == "0000000000FF"


@pytest.mark.parametrize(
    "text", ["", "CP1", "1FF1D12A4A1", "1FF1D12A4A1G", "3" * 13, "3" * 16, "٣" * 14, "ﬀ" * 6]
)
def test_anything_else_is_none(text):
    assert normalise(text) is None
