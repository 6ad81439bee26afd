import errno
import os
import sys

import pytest

from stab2.errors import InputError
from stab2.runtime.append_log import open_append_log

HEADER = b"a log 1\n"
LINES = [b"first\n", b"\n", b"with\ra return\n", b"last\n"]
WHOLE = HEADER + b"".join(LINES)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log"


def opened(path):
    return open_append_log(path, "another run has it")


def complete(path):
    """Add the lines that the log lacks, as a resumed run does."""
    with opened(path) as log:
        assert log.begin_with(HEADER)
        found = list(log.whole_lines(len(HEADER)))
        assert found == LINES[: len(found)]
        log.drop_unfinished_line()
        for line in LINES[len(found) :]:
            log.append(line)


def test_a_missing_file_is_created(path):
    complete(path)
    assert path.read_bytes() == WHOLE


def test_a_file_cut_at_any_byte_is_completed(path):
    for length in range(len(WHOLE) + 1):
        path.write_bytes(WHOLE[:length])
        complete(path)
        assert path.read_bytes() == WHOLE


@pytest.mark.parametrize("content", [b"b", b"a log 2\nline\n", b"a log 1 and more", b"a log\n"])
def test_other_content_is_refused_untouched(path, content):
    path.write_bytes(content)
    with opened(path) as log:
        assert not log.begin_with(HEADER)
        assert b"".join(log.whole_lines()) + log.unfinished_line == content
    assert path.read_bytes() == content


def test_dropping_twice_costs_no_whole_line(path):
    path.write_bytes(WHOLE + b"cut")
    with opened(path) as log:
        list(log.whole_lines())
        log.drop_unfinished_line()
        log.drop_unfinished_line()
    assert path.read_bytes() == WHOLE


def test_reading_after_an_append_skips_nothing(path):
    lines = [b"%d\n" % number for number in range(100_000)]  # more than the stream's buffer holds
    path.write_bytes(HEADER + b"".join(lines))
    with opened(path) as log:
        assert log.begin_with(HEADER)
        log.append(b"new\n")
        assert list(log.whole_lines(len(HEADER))) == [*lines, b"new\n"]


def test_a_write_that_the_system_cuts_short_is_continued(path, monkeypatch):
    write = os.write
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:3]))
        complete(path)
    assert path.read_bytes() == WHOLE


def test_a_full_disk_is_named_and_the_next_run_recovers(path, monkeypatch):
    write = os.write
    capacity = len(HEADER) + 3

    def write_until_full(descriptor, data):
        room = capacity - path.stat().st_size
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data[:room])

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space") as failure:
        patch.setattr(os, "write", write_until_full)
        complete(path)
    assert failure.value.filename == str(path)
    assert path.read_bytes() == WHOLE[:capacity]
    complete(path)
    assert path.read_bytes() == WHOLE


@pytest.mark.skipif(sys.platform == "win32", reason="there is no lock on Windows")
def test_one_run_has_the_log_at_a_time(path):
    with opened(path), pytest.raises(InputError, match="log: another run has it"), opened(path):
        pass
    complete(path)
