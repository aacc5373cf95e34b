import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from sunwarden.logs import sources
from tests.logs.samples import ROWS, assert_clean, clean, counts, encoded, read, refusal, said


def zipped(content, **others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in {"logs/log.csv": content, **others}.items():
            archive.writestr(name, member)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_told_by_content_not_by_name(save, pack):
    assert_clean(read(save(pack(encoded(clean())), "log.txt")))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_download_that_broke_off_is_refused(save, pack):
    assert "damaged or cut short" in refusal(save(pack(encoded(clean()))[:-40]))


def test_an_archive_is_read_like_a_folder(save):
    header, *rows = clean()
    others = {"b.csv.gz": gzip.compress(encoded([header, *rows[60:]])), "__MACOSX/._b": b"\1"}
    log = read(save(zipped(encoded([header, *rows[:60]]), **others)))
    assert_clean(log)
    assert not log.warnings


def test_stray_files_in_a_folder_are_skipped_with_a_warning(save, tmp_path):
    save(clean(), "2024/june.csv")
    save(
        ["Notes on the shed, June", "", "The voltage was low, so I ran the generator."], "notes.txt"
    )
    save(bytes(range(256)) * 9, "photo.jpg")
    save(b"", "empty.csv")
    save(b"\1", ".DS_Store")
    log = read(tmp_path)
    assert_clean(log)
    assert [warning.kind for warning in log.warnings] == ["skipped-file"] * 3
    assert "notes.txt: is not a log" in said(log)


def test_when_no_file_is_usable_each_has_its_cause(save, tmp_path):
    save(clean()[:1], "a.csv")
    save(b"%PDF-1.7", "b.pdf")
    message = refusal(tmp_path)
    assert "a.csv: has no rows" in message
    assert "b.pdf: is a PDF" in message


def test_a_missing_file_is_an_error_even_beside_a_good_one(save, tmp_path):
    assert "typo.csv: cannot be read" in refusal(save(clean()), tmp_path / "typo.csv")


def test_an_empty_folder_is_refused(tmp_path):
    assert "has no files" in refusal(tmp_path)


def test_a_tar_archive_is_named_as_such(save, tmp_path):
    with tarfile.open(tmp_path / "logs.tgz", "w:gz") as archive:
        archive.add(save(clean()))
    assert "tar archive; unpack it" in refusal(tmp_path / "logs.tgz")


def test_overlapping_exports_count_once(save):
    header, *rows = clean()
    log = read(save([header, *rows[40:]], "a.csv"), save([header, *rows[:70]], "b.csv"))
    assert_clean(log)
    assert counts(log) == {"duplicate": 30}


def test_a_file_past_the_size_limit_is_refused_unread(save):
    path = save(clean())
    with path.open("ab") as file:
        file.truncate(sources.MAX_BYTES + 1)
    assert "limit of 2 GiB" in refusal(path)


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_size_limit_holds_once_unpacked(save, monkeypatch, pack):
    content = encoded(clean())
    path = save(pack(content))
    monkeypatch.setattr(sources, "MAX_BYTES", len(content))
    assert_clean(read(path))
    monkeypatch.setattr(sources, "MAX_BYTES", len(content) - 1)
    assert "larger than the limit" in refusal(path)


def test_the_row_limit_is_on_all_files_together(save, monkeypatch):
    paths = save(clean(), "a.csv"), save(clean(), "b.csv")
    monkeypatch.setattr(sources, "MAX_ROWS", 2 * ROWS)
    assert_clean(read(*paths))
    monkeypatch.setattr(sources, "MAX_ROWS", 2 * ROWS - 1)
    assert "past the limit of 239 rows" in refusal(*paths)


@pytest.mark.parametrize("pack", PACKERS)
def test_one_row_over_and_over_is_refused_unparsed(save, monkeypatch, pack):
    monkeypatch.setattr(sources, "_PROBE_BYTES", 2**21)
    content = encoded(clean()) + b"2024-06-01 00:00:00,12.5,0\n" * 80_000
    assert "over 200 times its size" in refusal(save(pack(content)))


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_too_many_lines_are_refused_unparsed(save, monkeypatch, pack):
    monkeypatch.setattr(sources, "MAX_ROWS", 1000)
    assert "past the limit of 1,000 rows" in refusal(save(pack(b"no table\n" * 2000)))
