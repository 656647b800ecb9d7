#!/usr/bin/env bash
# ./reproduce.sh [STUDY...] [--full] [--out DIR] [--jobs N] [--scheduler ADDRESS]
#                                            regenerate the tables and figures
# ./reproduce.sh test [PYTEST OPTIONS]       run the tests
# ./reproduce.sh lab [JUPYTERLAB OPTIONS]    open JupyterLab
#
# Uses an active environment that has evlab. Otherwise it makes .venv beside this file, with the
# versions in constraints.txt. If PYTHON names an interpreter, it uses a .venv made from that one.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
venv=$root/.venv
stamp=$venv/installed # the checkout's folder, and the checksum of what was installed from it
supported="Python 3.11 to 3.14"

fail() {
  echo "Error: $*" >&2
  exit 2
}

# Isolated mode keeps the current folder, which may be this checkout, off the import path.
has_module() {
  "$1" -I -c "import importlib.util, sys; sys.exit(not importlib.util.find_spec('$2'))" 2>/dev/null
}

is_supported() {
  "$1" -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null
}

# Prints the interpreter behind a command, which may be a shim or belong to an environment.
base_of() {
  "$1" -I -c 'import os, sys; print(os.path.realpath(sys._base_executable), end="")'
}

chosen_python() {
  for candidate in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python py; do
    if is_supported "$candidate"; then
      base_of "$candidate"
      return
    fi
  done
  fail "evlab needs $supported, and python3 $(described python3). Install one, or name it in PYTHON."
}

described() {
  local version
  if version=$("$1" --version 2>&1); then echo "is $version"; else echo "does not run"; fi
}

# Windows keeps an environment's programs in Scripts.
venv_python() {
  if [[ -d $venv/Scripts ]]; then echo "$venv/Scripts/python.exe"; else echo "$venv/bin/python"; fi
}

# Prints why .venv must be made again, or nothing. pip installs evlab after all of its libraries.
venv_fault() {
  local python installed
  python=$(venv_python)
  installed=$(cat "$stamp" 2>/dev/null || true)
  if ! is_supported "$python"; then
    echo "it has no working $supported"
  elif [[ -n ${PYTHON:-} && $(base_of "$python") != "$(base_of "$PYTHON")" ]]; then
    echo "it was made from another interpreter than $PYTHON"
  elif [[ -n $installed && ${installed% * *} != "$root" ]]; then
    echo "it was made in another folder"
  elif ! has_module "$python" evlab || ! has_module "$python" pip; then
    echo "its installation is incomplete"
  fi
}

prepare_venv() {
  local fault base wanted
  fault=$(venv_fault)
  if [[ -n $fault ]]; then
    base=$(chosen_python)
    [[ ! -e $venv ]] || echo "Making $venv again, as $fault." >&2
    rm -rf "$venv"
    "$base" -m venv "$venv" >&2 || fail "Cannot make an environment. On Debian, install python3-venv."
  fi
  wanted="$root $(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)"
  if [[ $(cat "$stamp" 2>/dev/null) != "$wanted" ]]; then
    echo "Installing evlab into $venv; this takes a few minutes, once." >&2
    (cd "$root" && "$(venv_python)" -m pip install --quiet --constraint constraints.txt --editable '.[test]' >&2) ||
      fail "pip could not install evlab, for the reason above. The same command tries again."
    echo "$wanted" >"$stamp"
  fi
}

if [[ -n ${PYTHON:-} ]] && ! is_supported "$PYTHON"; then
  fail "evlab needs $supported, and PYTHON=$PYTHON $(described "$PYTHON")."
fi
python=$(command -v python || command -v python3 || true)
if [[ -n ${PYTHON:-} || $python == "$venv/"* ]] || ! has_module "$python" evlab; then
  prepare_venv
  python=$(venv_python)
fi

case ${1:-} in
  test)
    has_module "$python" pytest || fail "The active environment lacks pytest: pip install -e '.[test]'"
    cd "$root"
    exec "$python" -m pytest "${@:2}"
    ;;
  lab) exec "$python" -m evlab "$@" ;;
  *) exec "$python" -m evlab reproduce "$@" ;;
esac
