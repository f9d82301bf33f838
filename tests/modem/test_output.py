# SPDX-License-Identifier: GPL-3.0-or-later
"""Every command writes its files through Output, which must deliver what was written to it."""

import errno
import os
import subprocess
from pathlib import Path

import pytest
from gnuradio.slm.io.output import Output, save

from flowgraphs import GR_SLM, wait_until


@pytest.fixture(params=["ext4", "NFS", "FAT"])
def file_system(request, monkeypatch):
    """Only the first has files without a name, and the last has no hard links either."""

    def refuse(*arguments, **options):
        raise OSError(errno.EPERM, "not supported")

    if request.param != "ext4":
        monkeypatch.delattr(os, "O_TMPFILE")
    if request.param == "FAT":
        monkeypatch.setattr(os, "link", refuse)


def replace(path):
    path.unlink()
    path.write_bytes(b"theirs")


@pytest.mark.parametrize("adopted", [False, True])
@pytest.mark.parametrize("harm", [Path.exists, Path.unlink, replace, lambda p: p.rename("out")],
                         ids=["none", "removed", "replaced", "moved into place"])
def test_what_was_written_is_delivered_whatever_became_of_its_name(file_system, harm, adopted):
    with Output(Path("out")) as output:
        if adopted:
            output.adopt(Path("out.partial"), open("out.partial", "x+b"))
        output.write(b"mine")
        names = list(Path().iterdir())
        for path in names:
            harm(path)
        output.commit()
    assert Path("out").read_bytes() == b"mine"
    others = [path.read_bytes() for path in Path().iterdir() if path.name != "out"]
    assert others == [b"theirs"] * (harm is replace and adopted)


def test_a_reception_stays_if_it_cannot_be_put_in_place(file_system):
    with Output(Path("out")) as output:
        output.adopt(Path("out.partial"), open("out.partial", "x+b"))
        output.write(b"mine")
        Path("out").mkdir()
        with pytest.raises(OSError, match="cannot write out: Is a directory"):
            output.commit()
    assert sorted(os.listdir()) == ["out", "out.partial"]
    assert Path("out.partial").read_bytes() == b"mine"


def test_a_leftover_is_removed_but_not_a_scratch_file_in_use_or_a_users_file(file_system):
    with Output(Path("first")):
        Path(".gr_slm-notes").write_text("mine")
        before = set(os.listdir())
        Path(".gr_slm-0123456789ab").write_text("left by a kill")
        save(Path("second"), b"")
        assert set(os.listdir()) == before | {"second"}


def test_a_kill_leaves_nothing():
    try:
        os.close(os.open(".", os.O_TMPFILE | os.O_RDWR))
    except OSError:
        pytest.skip("this file system has no files without a name")
    Path("in").write_bytes(bytes(100_000))
    words = GR_SLM, "tx", "in", "--iq", "air.sigmf-data", "--repeat", "1000"
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
        try:
            counts = Path(f"/proc/{process.pid}/io")
            wait_until(lambda: int(counts.read_text().split()[3]) > 5e6, process)
        finally:
            process.kill()
    assert os.listdir() == ["in"]
