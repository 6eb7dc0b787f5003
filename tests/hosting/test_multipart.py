import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.hosting.multipart import find_files
from ocppctl.hosting.transfer import CHUNK_BYTES

FORM = "multipart/form-data; boundary=edge"
HEAD = b'Content-Disposition: form-data; name="f"; filename="a.log"'


def files_in(body, content_type=FORM):
    parts = find_files(io.BytesIO(body), content_type, 5)
    return [(part.name, body[part.start : part.start + part.size_bytes]) for part in parts]


def form(content, dashes=b"--", newline=b"\r\n"):
    return newline.join([dashes + b"edge", HEAD, b"", content, dashes + b"edge--", b""])


@given(
    st.lists(st.sampled_from([b"\r", b"\n", b"-", b"--edgeX", b"\0", b"x"])).map(b"".join),
    st.sampled_from([b"--", b""]),
    st.sampled_from([b"\r\n", b"\n"]),
)
def test_content_comes_back_exactly(content, dashes, newline):
    assert files_in(form(content, dashes, newline)) == [("a.log", content)]


def test_a_delimiter_is_found_wherever_the_chunks_divide():
    for length in range(CHUNK_BYTES - 100, CHUNK_BYTES + 600):
        assert files_in(form(b"x" * length)) == [("a.log", b"x" * length)]


def test_a_proper_form_may_hold_its_boundary_without_dashes():
    assert files_in(form(b"a\r\nedge\r\nb")) == [("a.log", b"a\r\nedge\r\nb")]


@pytest.mark.parametrize("content_type", ["multipart/form-data", 'Multipart/Mixed; x=1; BOUNDARY="edge"'])
def test_the_boundary_may_be_quoted_or_left_unsaid(content_type):
    assert files_in(form(b"log").rstrip(), content_type) == [("a.log", b"log")]


@pytest.mark.parametrize(
    "body",
    [
        b"",
        form(b"log")[:-12],
        b"--edge\r\nno gap\r\n--edge--",
        form(b"bG9n").replace(HEAD, HEAD + b"\r\nContent-Transfer-Encoding: base64"),
        b"--edge\r\n\r\none\r\n--edge\r\n\r\ntwo\r\n--edge--",
        form(b"log")[:-10] * 6 + b"--edge--",
    ],
)
def test_doubtful_bodies_are_left_whole(body):
    assert files_in(body) == []
