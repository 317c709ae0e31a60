"""A folder is all old or all new."""

import errno
import os
from pathlib import Path

import pytest

import firstwave as fw
from firstwave.saving.folder import whole_folder

OLD = {"a": b"ours", "b": b"the user's", "d": b"ours", "e": b"the user's"}


@pytest.fixture(autouse=True)
def _old_files():
    for name, text in OLD.items():
        Path(name).write_bytes(text)


def save():
    with whole_folder(".", lambda _: ["a", "d"]) as staging:
        for name in "abcde":
            (staging / name).write_text("new")


def refuse(monkeypatch, names, is_refused, error=None):
    def refusing(real):
        def call(source, target, **options):
            if is_refused(Path(source), Path(target)):
                raise error or PermissionError(errno.EACCES, "Access is denied")
            return real(source, target, **options)

        return call

    for name in names:
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("locked", "abcde")
def test_a_locked_file_is_named_and_all_stays_old(monkeypatch, files, caplog, locked, has_links):
    refuse(monkeypatch, ["replace", "rename"], lambda *paths: Path(locked) in paths)
    refuse(monkeypatch, ["link"], lambda *_: not has_links)
    with pytest.raises(fw.InputError, match=f"cannot write {locked} .*nothing.*Excel"):
        save()
    assert files() == OLD and not caplog.records


def test_old_files_survive_when_they_cannot_be_put_back(monkeypatch, files):
    calls = []
    refuse(monkeypatch, ["replace", "rename"], lambda *paths: calls.append(paths) or calls[2:])
    with pytest.raises(fw.InputError, match=r"a new a \(the old one is a.kept-1\) and b"):
        save()
    assert files() == OLD | {"a": b"new", "b": b"new", "a.kept-1": OLD["a"], "b.kept-1": OLD["b"]}


def test_ctrl_c_before_any_file_is_replaced_leaves_all_old(monkeypatch, files):
    refuse(monkeypatch, ["link"], lambda source, _: source.name == "d", KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        save()
    assert files() == OLD
