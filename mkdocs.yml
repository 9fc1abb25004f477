site_name: fewruns
site_description: Find the Pareto front of an expensive simulation in as few runs as possible.
strict: true
use_directory_urls: false  # so that site/index.html opens without a server
hooks: [.ci/manual.py]
exclude_docs: __pycache__
extra_css: [wide.css]

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    primary: blue grey

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [".ci/manual.py:Docstrings"]
            heading_level: 3
            line_length: 80
            members: []
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - About fewruns: index.md
      - Tutorial: tutorial.md
      - Examples:
          - examples/README.md
          - A retrofit in EnergyPlus: examples/retrofit/README.md
          - A calibration in EnergyPlus: examples/retrofit/calibration.md
          - A retrofit under scenarios: examples/retrofit/scenarios.md
          - A campaign: examples/campaign/README.md
      - From pymoo, Optuna, BoTorch or SMT: other-tools.md
  - Optimising a simulation:
      - problems.md
      - simulators.md
      - command-line.md
      - scenarios.md
      - resuming.md
      - guide.md
      - noise.md
      - deciding.md
  - Emulating and calibrating:
      - tables.md
      - emulator.md
      - curves.md
      - uncertainty.md
      - calibration.md
  - Studying methods:
      - loops.md
      - modelling.md
      - extending.md
      - comparing.md
  - Reference:
      - What is supported: reference.md
      - api/problems.md
      - api/loops.md
      - api/parts.md
      - api/evolution.md
      - api/surrogates.md
      - api/experiments.md
      - about/glossary.md
      - limits.md
  - Evidence:
      - methods.md
      - papers.md
      - Benchmarks:
          - benchmarks.md
          - benchmarks/peers.md
          - benchmarks/baselines.md
          - benchmarks/ablation.md
          - benchmarks/surrogates.md
          - benchmarks/emulator.md
          - benchmarks/calibration.md
          - benchmarks/guided.md
          - benchmarks/contexts.md
          - benchmarks/structure.md
          - benchmarks/robustness.md
          - benchmarks/report.md
  - The project:
      - changelog.md
      - about/citing.md
      - about/contributing.md
      - architecture.md
