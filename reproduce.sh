#!/usr/bin/env bash
# ./reproduce.sh [STUDY...] [--full] [--out DIR] [--jobs N] [--scheduler ADDRESS]
#                                            regenerate the tables and figures
# ./reproduce.sh test [PYTEST OPTIONS]       run the tests
# ./reproduce.sh lab [JUPYTERLAB OPTIONS]    open JupyterLab
#
# Uses an active environment that has evlab. Otherwise it makes .venv beside this file, with the
# versions in constraints.txt. PYTHON names the interpreter to make it from.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

fail() {
  echo "Error: $*" >&2
  exit 2
}

# Isolated mode keeps the current folder, which may be this checkout, off the import path.
has_module() {
  "$1" -I -c "import importlib.util, sys; sys.exit(not importlib.util.find_spec('$2'))" 2>/dev/null
}

recent_python() {
  for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  fail "evlab needs Python 3.11 or later. Install it, or name it in PYTHON."
}

own_environment() {
  python=$root/.venv/bin/python
  local stamp=$root/.venv/installed wanted base
  wanted="$root $(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)"
  if [[ $(cat "$stamp" 2>/dev/null) == "$wanted" ]] && has_module "$python" evlab; then
    return
  fi
  echo "Installing evlab into $root/.venv; this takes a few minutes, once." >&2
  if ! has_module "$python" pip; then
    base=$(recent_python)
    "$base" -m venv "$root/.venv" || fail "Cannot make an environment. On Debian, install python3-venv."
  fi
  (cd "$root" && "$python" -m pip install --quiet --constraint constraints.txt --editable '.[test]' >&2)
  echo "$wanted" >"$stamp"
}

python=$(command -v python || command -v python3 || true)
if [[ $python == "$root/.venv/"* ]] || ! has_module "$python" evlab; then
  own_environment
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
