name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # The last is the default, for the lock. `make test-installs` takes the newest.
      - uses: actions/setup-python@v5
        with:
          python-version: |
            3.13
            3.11
      - name: Make room for two installs of torch
        run: sudo rm -rf /usr/local/lib/android /usr/share/dotnet
      - run: .ci/run

  light:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: env/Scripts/python }
          - { os: macos-latest, python: env/bin/python }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m venv env
      - name: Install the light command
        run: ${{ matrix.python }} -m pip install ./light
      - name: Run every bundled model to every format
        run: ${{ matrix.python }} .ci/check_install.py light
