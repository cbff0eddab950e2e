#!/bin/sh
# Rebuilds the bundled model, its training record and the test fixtures. Arguments go to `python -m training`.
set -eu
cd "$(dirname "$0")/.."
cache="${MOE_LAB_TRAINING_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/moe-lab-training}"

for tool in micromamba g++; do
  command -v "$tool" >/dev/null || { echo "Training needs $tool on the PATH." >&2; exit 1; }
done
if [ -z "${PYTHON:-}" ]; then
  python3 -m venv "$cache/venv"
  export PYTHON="$cache/venv/bin/python"
  "$PYTHON" -m pip install --quiet --requirement training/requirements.txt
fi
training/fetch.sh "$cache"

export OMP_NUM_THREADS=1 TOKENIZERS_PARALLELISM=false
# Has glibc keep freed memory, so that each step's large tensors are not paged in afresh.
export MALLOC_MMAP_MAX_=0 MALLOC_TRIM_THRESHOLD_=8000000000
"$PYTHON" -m training "$cache" "$@"
"$PYTHON" -m training.fixtures
