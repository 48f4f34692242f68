site_name: tomolab
site_description: Instrument control and live quantum state tomography
strict: true
use_directory_urls: false  # The pages then open from a folder too, with no server.
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from the internet.
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.typing]  # `run.py lint` lays the packages out there. An installed copy serves too.
          options:
            filters: ["!^_"]
            heading_level: 3
            show_bases: false
            show_source: false
            show_if_no_docstring: true
nav:
  - index.md
  - Tutorials:
      - first-run.md
      - tutorials/own-data.md
      - tutorials/sweep.md
      - tutorials/wide-circuit.md
      - tutorials/lab-ci.md
  - Analysing data:
      - your-data.md
      - files.md
      - quantities.md
      - plots.md
      - estimators.md
  - Running a station:
      - python.md
      - sweeps.md
      - service.md
      - records.md
      - calibration.md
      - safety.md
  - Kinds of experiment:
      - process.md
      - many-qubits.md
      - photons.md
      - nmr.md
      - homodyne.md
      - adaptive.md
  - Your own lab:
      - first-light.md
      - station-file.md
      - hardware.md
      - your-instruments.md
      - your-hardware.md
      - platform.md
      - cloud.md
      - mocks.md
      - trace.md
  - Reference:
      - api.md
      - limits.md
      - figures.md
      - formats.md
      - architecture.md
      - testing.md
