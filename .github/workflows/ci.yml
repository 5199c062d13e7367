name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      VNSKMED_CACHE: ${{ github.workspace }}/runs/data
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: actions/cache@v4
        with:
          path: runs/data
          key: data-${{ hashFiles('datasets/catalogue.csv') }}
      - name: Fetch the paper's data sets
        run: make install && .venv/bin/vnskmed datasets fetch paper
        continue-on-error: true  # Without them, the check covers WDBC and says so.
      - run: bash .ci/run
