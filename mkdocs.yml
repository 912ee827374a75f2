site_name: geoproj
strict: true
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: "*.py"
hooks:
  - .ci/reference.py
  - .ci/notebook_pages.py
plugins:
  - search
  - autorefs:
      resolve_closest: true
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: public
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
nav:
  - index.md
  - Guides:
      - guides/first-projection.md
      - guides/primera-proyeccion.md
      - guides/files.md
      - guides/fetch.md
      - guides/backtests.md
      - guides/edition.md
      - guides/derived.md
      - guides/risk.md
      - guides/maps.md
      - guides/publishing.md
      - guides/spatial.md
      - guides/own-method.md
      - guides/mobility.md
      - guides/provinces.md
      - guides/districts.md
      - guides/groupings.md
      - guides/groups.md
      - guides/updating.md
      - guides/compare.md
      - guides/country.md
  - Studies:
      - notebooks/1-first-projection.md
      - notebooks/2-is-migration-spatial.md
      - notebooks/3-where-people-move.md
      - notebooks/4-can-i-trust-it.md
      - notebooks/5-your-own-method.md
  - Reference:
      - reference/study.md
      - reference/commands.md
      - reference/outputs.md
      - limits.md
  - Python API:
      - reference/api/geoproj.md
      - reference/api/methods.md
      - reference/api/spatial.md
      - reference/api/hypotheses.md
      - reference/api/mobility.md
      - reference/api/fetch.md
      - reference/api/records.md
  - Background:
      - methods.md
      - accuracy.md
      - benchmarks.md
      - architecture.md
