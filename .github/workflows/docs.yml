# This file has not been run on GitHub yet. docs/writing.md describes the build.
name: Manual

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: make docs PYTHON=python
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: build/docs
