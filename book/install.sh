#!/bin/sh
# The Makefile's installer. Usage: install.sh VENV NAME REQUIREMENT...
# It installs into the virtual environment VENV, which it makes with $PYTHON or with a Python that it
# finds. The file VENV/.NAME marks that as done, until the pins or the package's metadata change.
set -eu
venv=$1 stamp=$1/.$2
shift 2

# The pins have wheels for these Pythons only, and not for their free-threaded builds.
versions="3.11 to 3.14"
candidates="python3 python3.14 python3.13 python3.12 python3.11 python"
probe='
import ensurepip, os, sys, sysconfig, venv
if (3, 11) <= sys.version_info[:2] <= (3, 14) and sys.implementation.name == "cpython":
    if not sysconfig.get_config_var("Py_GIL_DISABLED"):
        print(os.path.realpath(sys._base_executable))
'

# Print the path of the interpreter behind a command, or fail if it does not suit.
suitable() { "$1" -c "$probe" 2>/dev/null | grep .; }

refuse() {
  echo "$1" >&2
  echo "This project needs Python $versions, with its venv module (python3-venv on Debian)." >&2
  echo "Install one, and name it if it is not on the PATH: make book PYTHON=/path/to/python3.14" >&2
  exit 1
}

described() { "$1" --version 2>/dev/null | grep . || echo "not a Python 3 that runs"; }

# The Makefile puts the environment first on the PATH, where it would hide the installed Pythons.
while [ "${PATH%%:*}" -ef "$venv/bin" ] && [ "${PATH#*:}" != "$PATH" ]; do PATH=${PATH#*:}; done

python=
if [ -n "${PYTHON:-}" ]; then
  python=$(suitable "$PYTHON") || refuse "PYTHON=$PYTHON will not do: it is $(described "$PYTHON")."
fi

# pip's script stops working when the folder is moved.
if present=$(suitable "$venv/bin/python") && [ "${python:-$present}" = "$present" ] &&
  "$venv/bin/pip" --version >/dev/null 2>&1; then
  if [ -e "$stamp" ] && [ -z "$(find pyproject.toml setup.py constraints.txt -newer "$stamp")" ]; then
    exit 0
  fi
else
  for candidate in $candidates; do
    [ -n "$python" ] || python=$(suitable "$candidate") || true
  done
  [ -n "$python" ] || refuse "No Python on the PATH will do: python3 is $(described python3)."
  if [ -e "$venv/pyvenv.cfg" ]; then
    echo "Replacing $venv, which is broken or has another Python."
    rm -rf "$venv"
  elif [ -e "$venv" ] && ! rmdir "$venv" 2>/dev/null; then
    echo "$venv is not a virtual environment. Move it away, and try again." >&2
    exit 1
  fi
  echo "Making $venv with $python, $(described "$python")."
  trap 'rm -rf "$venv"; echo "The installation failed, so $venv was removed." >&2' EXIT
  trap 'exit 1' HUP INT TERM
  "$python" -m venv "$venv"
fi

echo "Installing $* into $venv."
"$venv/bin/python" -m pip install --quiet -c constraints.txt "$@"
touch "$stamp"
trap - EXIT
