#!/usr/bin/env bash
# Installs fleetrate as a user would, from a wheel and from a git URL, and runs it in paths with spaces.
#
#     tests/installed.sh [PYTHON]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH
venv="$scratch/an environment"
"${1:-python3}" -m venv "$venv"
cd "$scratch"

pip() { "$venv/bin/python" -m pip --quiet --disable-pip-version-check "$@"; }
fleetrate() { "$venv/bin/fleetrate" "$@"; }
installed_files() { find "$venv" -type f -not -path '*/__pycache__/*' -exec cksum {} + | sort; }

pip wheel --no-deps --wheel-dir . "$root"
# A package that needed a compiler would fail here.
CC=false CXX=false pip install --prefer-binary -c "$root/constraints.txt" fleetrate-*.whl
installed_files >before.txt
fleetrate init "a study"
fleetrate check "a study"
fleetrate run "a study"
fleetrate verify "a study"
test -s "a study/results/latest/report.html"
installed_files | diff before.txt -

pip uninstall --yes fleetrate
pip install --no-deps "git+file://${root// /%20}"
fleetrate init "another study"
fleetrate run "another study" --config "publish={report: false}"
fleetrate verify "another study"
