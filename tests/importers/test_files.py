"""Encodings, archives, folders and limits."""

import bz2
import gzip
import io
import lzma
import random
import tarfile
import tempfile
import zipfile

import pytest

from ocppctl.errors import InputError
from ocppctl.importers import count_frames, limits, read_logs
from tests.importers.known_frames import assert_reads, charger_frames, frames_of, lines, read, site

SENT = charger_frames()


def log(sent=SENT):
    return lines(sent, lambda s: f"{s.iso} recv {s.charger}: {s.text}").encode()


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def tarred(files):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return out.getvalue()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [(each, "충전소") for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp949")]
    + [("cp1252", "Müller")],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_read_alike(encoding, name, line_end):
    sent = charger_frames()
    sent[0].frame[3]["chargePointVendor"] = name
    assert_reads(log(sent).decode().replace("\n", line_end).encode(encoding), sent)


def test_stray_bytes_cost_no_frame():
    assert_reads(b"\0" * 5000 + log(SENT[:4]) + "é\n".encode() + b"\xff\x81\x00\x03\n" + log(SENT[4:]), SENT)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"a.tgz": tarred({"x/a.gz": gzip.compress(data)})}),
    ],
)
def test_compressed_and_nested_files(pack):
    assert_reads(pack(log()), SENT)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_rotated_files_that_overlap_are_merged_and_nothing_is_unpacked(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    files = {"app.log": log(SENT[8:]), "../app.log.1": log(SENT[3:10]), "app.log.2": log(SENT[:3])}
    found = assert_reads(pack(files | {"core.bin": random.Random(1).randbytes(9000)}), SENT)
    assert (found[-1].file, found[-1].line) == ("standard input/app.log", 6)
    assert not list(tmp_path.iterdir())
    assert not (tmp_path.parent / "app.log.1").exists()


def test_a_folder_with_a_file_for_each_frame(tmp_path):
    for s in SENT:
        (tmp_path / f"{s.at:%Y-%m-%d_%H-%M-%S-%f}_ocpp16-{s.way('in', 'out')}.txt").write_text(s.text)
    found = assert_reads([tmp_path], SENT, named=False)
    assert len({frame.file for frame in found}) == len(SENT)


def test_files_without_ids_are_named_after_their_chargers(tmp_path):
    sent = site()
    for name in ("WB-0042", "WB-0107"):
        own = [s for s in sent if s.charger == name]
        (tmp_path / f"{name}_2026-04-03.log").write_text(lines(own, lambda s: f"{s.iso} {s.text}"))
    assert_reads([tmp_path], sent)


def test_both_sides_logs_of_one_conversation_count_once(tmp_path):
    (tmp_path / "backend.log").write_bytes(log())
    (tmp_path / "device.log").write_text(
        lines(SENT, lambda s: f"{s.local(2).at:%F %T} {s.way('>', '<')} {s.text}")
    )
    assert_reads([tmp_path], SENT, 1)


def test_a_compressed_file_that_is_cut_keeps_its_start():
    packed = gzip.compress(log(charger_frames(rounds=30)))
    records, summary = read(packed[: len(packed) // 2])
    assert len(records) > 100
    assert "standard input is cut off or damaged" in summary.assumptions[0]


@pytest.mark.parametrize(
    ("data", "looked_like"),
    [
        (b"", "an empty file"),
        (b"hello\n", "text"),
        (b"%PDF-1.7\n", "a PDF document"),
        (b'{\n"a": [1]}', "a JSON document"),
        (b"<html><p>Hello", "HTML"),
        (b"time,charger,status\n1,2,3\n", "a table"),
        (random.Random(1).randbytes(4000), "binary data"),
        (zipped({"a": b"x"})[:-30], "zip file that is cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_frames_says_what_it_looked_like(data, looked_like):
    with pytest.raises(InputError, match=f"No OCPP frames were found.*{looked_like}"):
        read(data)
    assert count_frames(io.BytesIO(data)) == 0


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.log could not be opened"):
        read([tmp_path / "gone.log"])


def test_limits_are_stated(monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 200_000)
    monkeypatch.setattr(limits, "INFLATED_BYTES", 2**20)
    deep = log()
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        deep = gzip.compress(deep)
    for data, cause in [
        (deep, "levels deep"),
        (b"x" * 500_000, "more than 200,000 characters"),
        (b'{"a":\n "' + b"x" * 500_000, "more than 200,000 characters"),
        (b"<html>" + b"x" * 500_000, "more than 200,000 characters"),
        (bz2.compress(b"\n" * 2**22), "inflates to more than 1 MiB"),
        (zipped({"a": bytes(2**22)}), "inflates to more than 1 MiB"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(data)


def test_a_file_that_inflates_very_much_is_read_if_it_stays_under_the_limit():
    assert_reads(bz2.compress(log(SENT[:4]) + (b"idle " * 200 + b"\n") * 3000 + log(SENT[4:])), SENT)


def test_progress_rises_to_the_files_size_and_the_spool_is_closed(tmp_path):
    path, seen = tmp_path / "a.log", []
    path.write_bytes(log(charger_frames(rounds=200)))
    with read_logs([path], progress=lambda *each: seen.append(each)) as opened:
        assert sum(1 for _ in opened) == opened.summary.frames == count_frames(path) == 2800
    assert seen == sorted(seen)
    assert seen[-1] == (path.stat().st_size,) * 2
    with pytest.raises(ValueError, match="closed file"):
        list(opened)


def test_a_long_log_reads_like_its_parts():
    sent = site(rounds=60)
    text = lines(sent, lambda s: f"{s.iso} recv {s.charger}:\n{s.text.replace(',', ',' + chr(10))}")
    assert frames_of(text)[-1].line > 5000
    assert_reads(text, sent)
