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
  - Get started:
      - guides/first-projection.md
      - guides/primera-proyeccion.md
      - guides/files.md
      - guides/fetch.md
      - guides/windows.md
  - Test a projection:
      - guides/backtests.md
      - guides/risk.md
  - Project other populations:
      - guides/derived.md
      - guides/groups.md
      - guides/groupings.md
      - guides/provinces.md
      - guides/districts.md
      - guides/country.md
  - Publish:
      - guides/edition.md
      - guides/maps.md
      - guides/publishing.md
  - Keep up to date:
      - guides/updating.md
      - guides/compare.md
  - Analyse:
      - guides/spatial.md
      - guides/mobility.md
      - guides/own-method.md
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
