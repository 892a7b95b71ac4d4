# This file has not been run on Read the Docs yet. docs/writing.md describes the build.
version: 2

build:
  os: ubuntu-24.04
  tools:
    python: "3.12"
  # The source folder is the repository's root, which Read the Docs' own call would not use.
  commands:
    - make docs PYTHON=python
    - mkdir -p "$READTHEDOCS_OUTPUT"
    - cp -r build/docs "$READTHEDOCS_OUTPUT/html"
