import pytest

from ocppctl import timestamps
from ocppctl.errors import InputError
from ocppctl.files.dates import DateColumn

pytestmark = pytest.mark.usefixtures("seoul")


def read(cell, *others, **options):
    return timestamps.iso(DateColumn([cell, *others], **options).moment(cell), whole_seconds=True)


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2027-04-23",
            "2027/4/23",
            "2027. 4. 23.",
            "2027년 4월 23일",
            "20270423",
            "23/04/2027",
            "4/23/2027",
        ),
        *("23.04.2027", "4/23/27", "23-Apr-27", "April 23rd, 2027", "Friday, 23 April 2027", "2027-Apr-23"),
        *("2027-04-23 12:00 AM", "2027-04-23 오전 12:00:00", "2027-04-22T15:00:00.000Z", "20270422T150000Z"),
        *("2027-04-22 3:00 PM UTC", "2027-04-22T17:00+02:00", "Thu, 22 Apr 2027 15:00:00 GMT"),
    ],
)
def test_spellings_of_one_local_midnight(cell):
    assert read(cell) == "2027-04-22T15:00:00Z"


def test_what_settles_the_order():
    march, april = "2027-03-03T15:00:00Z", "2027-04-02T15:00:00Z"
    assert read("03/04/2027", order="mdy") == march
    assert read("03/04/2027", order="DMY") == april
    assert read("03/04/2027", "12/25/2027") == march
    assert read("03/04/2027", heading="Expiry (DD/MM/YYYY)") == april
    assert read("03.04.2027") == april
    assert read("2027-03-04", order="dmy") == march


def test_a_heading_can_say_utc():
    assert read("2027-04-23", heading="Expiry (UTC)") == "2027-04-23T00:00:00Z"


@pytest.mark.parametrize("others", [(), ("25/12/2027", "12/25/2027"), ("25.12.2027",), ("2027/12/25",)])
def test_an_unsettled_order_is_refused(others):
    with pytest.raises(InputError, match="could be 2027-04-03 or 2027-03-04"):
        read("03/04/2027", *others)


@pytest.mark.parametrize(
    "cell",
    ["2027-02-30", "46388", "now", "+30m", "14:30", "2027-04", "May 2027", "2027-04-23 25:00", "1900-01-01"],
)
def test_not_dates(cell):
    with pytest.raises(InputError, match="not a date"):
        read(cell)
