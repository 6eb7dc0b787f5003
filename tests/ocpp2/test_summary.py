import pytest

from ocppctl.protocols.ocppj.summary import reply_status


@pytest.mark.parametrize(
    ("payload", "status"),
    [
        ({"idTagInfo": {"status": "Blocked"}}, "Blocked"),
        ({"idTokenInfo": {"status": "Blocked"}}, "Blocked"),
        ({"idTokenInfo": None, "status": "Accepted"}, "Accepted"),
        ({}, None),
    ],
)
def test_a_refused_tag_is_the_status_of_its_reply_in_every_version(payload, status):
    assert reply_status(payload) == status
