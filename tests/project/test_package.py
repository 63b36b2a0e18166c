"""The zip: what goes in, and what the checks refuse."""

import shutil
import zipfile

import pytest

from natural_neighbour.tools import ROOT, package


@pytest.fixture
def small_plugin(tmp_path):
    """The root files and icons alone, so that each scan is quick."""
    root = tmp_path / "checkout"
    shutil.copytree(ROOT / "icons", root / "icons")
    for name in ("__init__.py", "metadata.txt", "LICENSE"):
        shutil.copy(ROOT / name, root)
    return root


def test_the_real_zip_passes_the_checks_and_is_repeatable(tmp_path):
    first, second = (package.build_zip(tmp_path / folder) for folder in "ab")
    assert first.name == f"natural_neighbour-{package.read_metadata()['version']}.zip"
    assert package.zip_faults(first) == []
    assert first.read_bytes() == second.read_bytes()


def test_only_the_allow_list_is_shipped(small_plugin):
    before = set(package.shipped_files(small_plugin))
    for name in ("engine/deep/new.py", "engine/fast.so", "tests/test_a.py", "notes.txt", ".env"):
        (small_plugin / name).parent.mkdir(parents=True, exist_ok=True)
        (small_plugin / name).touch()
    added = set(package.shipped_files(small_plugin)) - before
    assert {path.as_posix() for path in added} == {"engine/deep/new.py"}


def test_each_fault_is_named(small_plugin, tmp_path, monkeypatch):
    (small_plugin / "LICENSE").unlink()
    (small_plugin / "metadata.txt").write_text("[general]\nversion=1\nicon=no.svg\nsupportsQt6=yes")
    path = package.build_zip(tmp_path, small_plugin)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("natural_neighbour/checked.py", "assert True\n")
        for name in ("natural_neighbour/a.pyc", "natural_neighbour/.git/HEAD", "other/a.py"):
            archive.writestr(name, "")
    monkeypatch.setattr(package, "LARGEST_ZIP", 100)

    report = "\n".join(package.zip_faults(path))
    for fault in ("larger than", "one folder", "a.pyc", ".git", "lacks about", "supportsQt6"):
        assert fault in report
    for fault in ("LICENSE is missing", "no.svg is missing", "Bandit B101 at ./checked.py:1"):
        assert fault in report


def test_the_owner_is_told_which_keys_to_fill_in(tmp_path):
    lines = ["[general]", "author=A", "email=", "homepage=https://example.org", "tracker=soon"]
    (tmp_path / "metadata.txt").write_text("\n".join(lines))
    keys = package.keys_to_fill_in(package.read_metadata(tmp_path))
    assert keys == ["email", "repository", "tracker"]
