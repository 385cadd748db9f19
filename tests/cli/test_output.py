"""Output reaches its place whole, and harms nothing that was there."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import tailfolio as tf
from tailfolio.cli._console import print_text
from tailfolio.io._write import write_text

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs descriptors, owners and modes")


def test_a_log_behind_dev_stdout_is_appended_to(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("ab") as stream:
        (tmp_path / "link").symlink_to(f"/dev/fd/{stream.fileno()}")
        write_text(tmp_path / "link", "linked\n")
        words = [sys.executable, "-m", "tailfolio", "describe", "-o", "/dev/stdout"]
        subprocess.run(words, stdout=stream, stderr=subprocess.DEVNULL, check=True, timeout=120)
    assert log.read_text().startswith("earlier\nlinked\nasset,periods")


def test_a_read_only_file_is_kept(refused):
    Path("w.csv").write_text("old")
    Path("w.csv").chmod(0o444)
    assert "read-only" in refused("describe", "-o", "w.csv")
    with pytest.raises(tf.InputError, match="read-only"):
        write_text("w.csv", "new")
    assert Path("w.csv").read_text() == "old"


def test_owner_group_and_other_links_survive(tmp_path):
    path, twin = tmp_path / "file", tmp_path / "twin"
    path.write_text("old and long")
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    before = path.stat()
    write_text(path, "new and long")
    assert (path.stat().st_uid, path.stat().st_gid) == (before.st_uid, before.st_gid)
    twin.hardlink_to(path)
    for text in ("short", "longer than ever before"):
        write_text(path, text)
        assert twin.read_text() == text


def test_a_short_write_is_continued_and_a_closed_output_is_an_error(monkeypatch):
    class Slow:
        encoding, taken = "utf-8", b""
        buffer = property(lambda self: self)

        def write(self, data):
            self.taken += bytes(data[:3])
            return len(data[:3])

        def flush(self):
            pass

    monkeypatch.setattr(sys, "stdout", stream := Slow())
    print_text("a whole line\n")
    assert stream.taken == b"a whole line\n"
    monkeypatch.setattr(sys, "stdout", None)
    with pytest.raises(OSError, match="closed"):
        print_text("lost")


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Défensif"), ("cp1251", "Осторожный")])
def test_a_set_up_file_in_a_code_page(cli, encoding, name):
    text = f"version = 1\n# {name} {name.lower()}\n[strategies]\n'{name}' = 'equal'\n"
    Path("desk.toml").write_text(text, encoding)
    assert list(cli("backtest", "-c", "desk.toml", "-f", "json").json["summary"]) == [name]
