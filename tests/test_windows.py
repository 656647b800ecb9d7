"""What Windows does differently, as far as it can be brought about elsewhere."""

import os
import subprocess
import sys

import pytest

from evlab import InputError
from evlab.files import make_folder
from evlab.folders import STAGE, replace_together
from tests.helpers import ROOT


def test_a_name_outside_the_pipe_s_code_page_is_escaped(tmp_path):
    trips = tmp_path / "Łódź.csv"
    trips.write_text(
        "origin,destination,start,end\nŁódź,B,2024-12-03 08:00,2024-12-03 08:20\n", "utf-8"
    )
    command = [sys.executable, "-m", "evlab", "init", trips, "--out", tmp_path / "Łódź.toml"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert r"\u0141ód\u017a" in done.stdout.decode("cp1252")


def test_files_are_staged_in_a_folder_with_the_usual_permissions(tmp_path, monkeypatch):
    """On Windows a file keeps those of the folder in which it was made."""
    modes = []

    def look(_handle):
        modes.extend(stage.stat().st_mode for stage in tmp_path.glob(f"{STAGE}*"))

    monkeypatch.setattr(os, "fsync", look)
    before = os.umask(0o022)
    try:
        (tmp_path / "usual").mkdir()
        replace_together(tmp_path, {"plan.csv": b""}, stale=[])
    finally:
        os.umask(before)
    assert modes == [(tmp_path / "usual").stat().st_mode]


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    """On Windows, `tempfile` takes a refusal for a name in use, and tries the next."""
    tried = []

    def refuse(path, *_, **__):
        tried.append(path)
        assert len(tried) == 1
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(InputError, match="Access is denied"):
        make_folder(tmp_path)
