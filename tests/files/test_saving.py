import os
import stat

import pytest

from workbench.files.text import check_writable, write_bytes

pytestmark = pytest.mark.skipif(os.name != "posix", reason="modes and FIFOs are POSIX's")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_saving_keeps_the_mode_and_a_link(mode, tmp_path):
    path, link = tmp_path / "private.toml", tmp_path / "link.toml"
    path.write_bytes(b"old")
    path.chmod(mode)
    link.symlink_to(path)
    write_bytes(link, b"new")
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", mode)
    assert link.is_symlink()
    assert sorted(tmp_path.iterdir()) == [link, path]


def test_a_new_file_has_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write_bytes(tmp_path / "new", b"")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_fifo_is_written_to(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        check_writable(path)
        write_bytes(path, b"table")
        assert reader.read() == b"table"
    assert path.is_fifo()


def test_a_pipe_is_written_to_by_its_device_name():
    read_end, write_end = os.pipe()
    with open(read_end, "rb") as reader:
        with open(write_end, "wb"):
            check_writable(f"/dev/fd/{write_end}")
            write_bytes(f"/dev/fd/{write_end}", b"table")
        assert reader.read() == b"table"
