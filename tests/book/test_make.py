"""`make` finds a Python that the pins support, or says why not. The interpreters are fakes."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")

# It runs `-c` for real under a false version. Its environments hold copies of it, and no package.
FAKE = """#!/bin/sh
case "$1 $2" in
  -c*) exec "{real}" -S -c "import ensurepip, sys, sysconfig, venv; sysconfig.get_config_vars()
sys.version_info, sys._base_executable = (3, {minor}, 0), '{path}'; {change}
$2" ;;
  --version*) echo "Python 3.{minor}.0" ;;
  "-m venv") mkdir -p "$3/bin"; touch "$3/pyvenv.cfg"
    cp "$0" "$3/bin/python"; cp "$0" "$3/bin/python3"; cp "$0" "$3/bin/pip" ;;
  "-m pip") echo 3.{minor} >> installs; test ! -e offline ;;
  "-m pytest") echo "Tested on 3.{minor}" ;;
esac
"""


class Clone:
    """The Makefile in a folder of its own, with no Python on the PATH but those that are added."""

    def __init__(self, folder):
        self.root, self.bin = folder / "my clone", folder / "bin"
        self.venv = self.root / ".venv"
        (self.root / "book").mkdir(parents=True)
        for name in "Makefile", "pyproject.toml", "setup.py", "constraints.txt", "book/install.sh":
            shutil.copy(ROOT / name, self.root / name)
        self.bin.mkdir()
        for tool in "make", "sh", "cp", "find", "grep", "mkdir", "rm", "rmdir", "touch":
            (self.bin / tool).symlink_to(shutil.which(tool))

    def add(self, name, minor, change=""):
        path = self.bin / name
        path.write_text(FAKE.format(real=sys.executable, minor=minor, path=path, change=change))
        path.chmod(0o755)
        return path

    def make(self, *arguments):
        done = subprocess.run(
            ["make", "test", *arguments],
            cwd=self.root,
            env={"PATH": str(self.bin)},
            capture_output=True,
            text=True,
        )
        assert (done.returncode == 0) == ("Tested on" in done.stdout)
        return done.stdout + done.stderr

    def installs(self):
        return (self.root / "installs").read_text().split()


@pytest.fixture
def clone(tmp_path):
    return Clone(tmp_path)


@pytest.mark.parametrize(("default", "chosen"), [(10, 13), (11, 11), (14, 14), (15, 13)])
def test_it_prefers_python3_and_then_the_newest_that_suits(clone, default, chosen):
    clone.add("python3", default)
    for minor in 12, 13, 15:
        clone.add(f"python3.{minor}", minor)
    assert f"Tested on 3.{chosen}" in clone.make()


@pytest.mark.parametrize("named", [[], ["PYTHON=python3"], ["PYTHON=missing"]])
@pytest.mark.parametrize(
    "python",
    [
        (15, ""),
        (14, "sysconfig.get_config_vars()['Py_GIL_DISABLED'] = 1"),
        (12, "sys.modules['ensurepip'] = None"),
    ],
    ids=["too new", "free-threaded", "without venv"],
)
def test_it_refuses_before_it_makes_anything(clone, python, named):
    clone.add("python3", *python)
    before = set(clone.root.iterdir())
    said = clone.make(*named)
    assert "3.11 to 3.14" in said and "PYTHON=" in said
    assert set(clone.root.iterdir()) == before


@pytest.mark.slow
def test_it_installs_again_only_for_new_pins_or_another_python(clone):
    clone.add("python3", 11)
    other = clone.add("other", 14)
    for arguments in [], [], ["PYTHON=python3"]:
        clone.make(*arguments)
    assert clone.installs() == ["3.11"]
    os.utime(clone.venv / ".dev", (0, 0))
    for arguments in [], [f"PYTHON={other}"], []:
        clone.make(*arguments)
    assert clone.installs() == ["3.11", "3.11", "3.14"]
    assert "Tested on 3.11" in clone.make("PYTHON=python3")


@pytest.mark.parametrize(("minor", "lost"), [(15, None), (12, "python"), (12, "pip")])
def test_a_useless_environment_is_replaced(clone, minor, lost):
    subprocess.run([clone.add("earlier", minor), "-m", "venv", clone.venv], check=True)
    (clone.venv / ".dev").touch()
    if lost:
        (clone.venv / "bin" / lost).unlink()
    clone.add("python3", 13)
    assert "Tested on 3.13" in clone.make()


def test_a_failed_installation_removes_only_an_environment_that_it_made(clone):
    clone.add("python3", 12)
    (offline := clone.root / "offline").touch()
    assert "was removed" in clone.make() and not clone.venv.exists()
    offline.unlink()
    clone.make()
    offline.touch()
    os.utime(clone.venv / ".dev", (0, 0))
    assert "Tested" not in clone.make() and clone.venv.exists()


def test_a_folder_that_is_no_environment_is_left_alone(clone):
    clone.add("python3", 12)
    clone.venv.mkdir()
    (notes := clone.venv / "notes.txt").touch()
    assert "Move it away" in clone.make() and notes.exists()
