# Create it from the repository's root: conda env create -f environment.yml
# The dependencies are listed once, in pyproject.toml.
name: notewright
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --editable .[dev]
