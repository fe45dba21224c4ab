#!/usr/bin/env bash
# Install the committed source three ways, outside the checkout, and run the README on each.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

python3 -m venv tools
tools/bin/pip install --quiet build
tools/bin/python -m build --outdir dist "$root" >build.log # the wheel is built from the sdist
awk '/^```python$/ {on = 1; next} /^```/ {on = 0} on' "$root/README.md" >readme.py

for source in dist/*.whl dist/*.tar.gz "git+file://$root"; do
  python3 -m venv --clear user
  user/bin/pip install --quiet "$source"
  user/bin/python -W error readme.py >output.txt
  grep -q "status: converged" output.txt
  user/bin/pip install --quiet cython
  user/bin/cython -3 "$root/tests/kernels/client.pyx" -o client.c # with no include path
  echo "ok: $source"
done
