"""`reproduce.sh` chooses a Python and keeps `.venv` usable. The interpreters here are mocks."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="The mocks are scripts.")

# It claims a version, makes environments, logs each installation, and as evlab prints its name.
MOCK = """#!{python} -IS
import importlib.util, os, pathlib, shutil, sys

me = pathlib.Path(sys.argv[0])
installed = me.with_name("evlab")
match [each for each in sys.argv[1:] if each != "-I"]:
    case ["--version"]:
        print("Python {version}")
    case ["-c", code]:
        sys.version_info = tuple(map(int, "{version}".split(".")))
        sys._base_executable = "{path}"
        importlib.util.find_spec = lambda name: name == "pip" or installed.exists()
        exec(code)
    case ["-m", "venv", folder]:
        os.makedirs(folder + "/bin", exist_ok=True)
        shutil.copy(me, folder + "/bin/python")
    case ["-m", "pip", *_]:
        print("pip ran", file=sys.stderr)
        if "PIP_FAILS" in os.environ:
            sys.exit(1)
        installed.touch()
    case ["-m", "evlab", *_]:
        print("{version}", end="")
"""


class Machine:
    """A checkout, and a PATH with no Python but those that are added."""

    def __init__(self, folder):
        self.checkout = folder / "a checkout"
        self.programs = folder / "bin"
        self.checkout.mkdir()
        self.programs.mkdir()
        for name in ("reproduce.sh", "pyproject.toml", "constraints.txt"):
            shutil.copy(ROOT / name, self.checkout)
        for name in ("bash", "cat", "cksum", "dirname", "rm"):
            (self.programs / name).symlink_to(shutil.which(name))

    def add(self, name, version):
        path = self.programs / name
        path.write_text(MOCK.format(python=sys.executable, version=version, path=path))
        path.chmod(0o755)

    def run(self, **variables):
        environment = {"PATH": str(self.programs), **variables}
        script = self.checkout / "reproduce.sh"
        return subprocess.run([script], env=environment, capture_output=True, text=True)


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("version", ["3.10.13", "3.15.0"])
def test_a_python_too_old_or_too_new_is_passed_over_or_refused(machine, version):
    machine.add("python3", version)
    assert f"needs Python 3.11 to 3.14, and python3 is Python {version}" in machine.run().stderr
    machine.add("python3.14", "3.14.2")
    assert machine.run().stdout == "3.14.2"
    refused = machine.run(PYTHON="python3")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert f"PYTHON=python3 is Python {version}" in refused.stderr


def test_the_python_that_is_named_is_used_and_then_kept(machine):
    machine.add("python3", "3.11.0")
    machine.add("other", "3.12.1")
    assert machine.run().stdout == "3.11.0"
    assert machine.run(PYTHON="other").stdout == "3.12.1"
    for again in (machine.run(PYTHON="other"), machine.run()):
        assert (again.stdout, again.stderr) == ("3.12.1", "")
    assert "PYTHON=absent does not run" in machine.run(PYTHON="absent").stderr


@pytest.mark.parametrize("fault", ["unfinished", "no interpreter", "moved"])
def test_a_broken_environment_is_made_again(machine, fault):
    machine.add("python3", "3.11.2")
    if fault == "unfinished":
        assert machine.run(PIP_FAILS="1").returncode == 2
    else:
        machine.run()
    if fault == "no interpreter":
        (machine.checkout / ".venv/bin/python").unlink()
    if fault == "moved":
        machine.checkout = machine.checkout.rename(machine.checkout.with_name("elsewhere"))
    (machine.checkout / ".venv/left over").touch()
    assert machine.run().stdout == "3.11.2"
    assert not (machine.checkout / ".venv/left over").exists()


def test_new_pins_are_installed_beside_what_the_user_added(machine):
    machine.add("python3", "3.11.2")
    machine.run()
    (machine.checkout / ".venv/added").touch()
    (machine.checkout / "constraints.txt").write_text("numpy==2.4.0\n")
    assert "pip ran" in machine.run().stderr
    assert (machine.checkout / ".venv/added").exists()
