# From this folder: python docs/generate.py && python -m zensical build --strict
site_name: harmonyframe
site_description: A typed, pluggable framework for multi-objective Harmony Search
exclude_docs: |
  /generate.py
  /mathml.py
  /pictures.py
  __pycache__/

nav:
  - Getting started: index.md
  - Run a simulator:
      - A simulator and its files: simulators.md
      - Long runs: long-runs.md
      - Clusters with Dask: dask.md
      - Water pipes: water.md
      - Power flow: power-flow.md
  - Plan experiments:
      - A laboratory: laboratory.md
      - Noise, predictions and explanations: models.md
  - Optimise a function:
      - Variables, objectives and constraints: problems.md
      - What a function returns: answers.md
      - One objective: one-objective.md
      - Choosing an algorithm: choosing.md
      - Working with results: results.md
      - Typed use: typing.md
      - Coming from pymoo: pymoo.md
      - Coming from Optuna: optuna.md
  - Write an algorithm:
      - Composing variants: variants.md
      - Writing a plugin: plugins.md
      - From a paper to a composition: literature.md
      - Interfaces and discovery: interfaces.md
  - Write a paper:
      - Studies: studies.md
      - Tuning: tuning.md
      - Benchmark problems: benchmark-problems.md
      - Other suites and baselines: suites.md
      - Reproducing the paper: reproduction.md
  - How the algorithms work:
      - The paper's: algorithms.md
      - Frugal: frugal.md
      - Adaptive: adaptive.md
      - Niching: niching.md
  - Reference:
      - Strategies: reference/strategies.md
      - Problems: reference/problems.md
      - Config: reference/config.md
      - Command line: reference/cli.md
      - Python API:
          - harmonyframe: reference/api.md
          - analysis: reference/api-analysis.md
          - config: reference/api-config.md
          - evaluation: reference/api-evaluation.md
          - models: reference/api-models.md
          - numerics: reference/api-numerics.md
          - problems: reference/api-problems.md
          - strategies: reference/api-strategies.md
          - study: reference/api-study.md
          - testing: reference/api-testing.md
  - Project:
      - Figures: figures.md
      - Glossary: glossary.md
      - Upgrading: upgrading.md
      - Limits: limits.md
      - Architecture: architecture.md
      - Contributing: contributing.md

theme:
  font: false # the default fonts come from a CDN
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css:
  - theme/extra.css

extra:
  polyfills:
    - theme/iframe-worker.js # without a file of this name, the offline plugin loads one from a CDN

markdown_extensions:
  - admonition
  - attr_list
  - tables
  - toc:
      permalink: true
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - docs.mathml

plugins:
  - search
  - offline # so that the site can be read and searched from disk
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            line_length: 88
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
