name: tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # some tests run earlier releases
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run
        env:
          CHROME_BIN: google-chrome # the runner's own, which its chromedriver matches
      - run: .venv/bin/python tests/portable.py linux.json
      - uses: actions/upload-artifact@v4
        with:
          name: numbers
          path: linux.json

  others:
    needs: linux
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v4
        with:
          name: numbers
      - run: python -m pip install . pytest pytest-xdist hypothesis
      - run: python tests/portable.py numbers.json --like linux.json
      - run: python -m pytest -q tests/kernels/matching tests/model tests/problem/statistics
