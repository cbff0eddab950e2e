#!/bin/sh
# Downloads the corpus's pinned packages into $1. Nothing in them is run.
set -eu
[ -d "$1/conda/lib/nltk_data" ] && [ -d "$1/conda/lib/python3.11" ] ||
  micromamba create --yes --quiet --prefix "$1/conda" --channel conda-forge --no-deps \
    nltk_data=2022.05.27 python=3.11.7
[ -d "$1/pypi/algorithms" ] ||
  "${PYTHON:-python3}" -m pip install --quiet --no-deps --no-compile --only-binary :all: \
    --target "$1/pypi" algorithms==1.0.1
