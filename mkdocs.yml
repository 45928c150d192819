site_name: tuna-mse
site_description: Management strategy evaluation for fisheries
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
hooks: [docs/site.py]
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight, {toc: {permalink: true}}]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            docstring_options: {warn_unknown_params: true}
nav:
  - Home: README.md
  - Tutorials:
      - docs/tutorial.md
      - docs/tutorial-fleets.md
      - docs/stock-synthesis.md
      - docs/multifan-cl.md
      - docs/r-objects.md
      - docs/python.md
      - docs/notebook.md
      - docs/from-r.md
      - docs/glossary.md
  - Data: [docs/tables.md, docs/importing.md, docs/assessments.md]
  - Operating models:
      - docs/operating-models.md
      - docs/histories.md
      - docs/structure.md
      - docs/several-stocks.md
      - docs/discards.md
      - docs/farms.md
      - docs/vessels.md
      - docs/equations.md
  - Studies:
      - docs/scenarios.md
      - docs/close-kin.md
      - docs/procedures.md
      - docs/rules.md
      - docs/effort.md
      - docs/adopted-procedures.md
      - docs/comparing.md
      - docs/report.md
      - docs/tuning.md
      - docs/value.md
      - docs/specification.md
      - docs/review.md
      - docs/results.md
      - docs/large-studies.md
  - Methods: [docs/papers.md, docs/integrated.md, docs/aspm.md, docs/vpa.md, docs/bsp.md, docs/lbvpa.md, docs/lbspr.md, docs/biology.md, docs/cpue.md]
  - Examples:
      - operating_models/pacific_bluefin/README.md
      - operating_models/yellowfin/README.md
      - operating_models/southern_bluefin/README.md
      - operating_models/albacore/README.md
      - operating_models/tropical_tuna/README.md
      - operating_models/mixed_tunas/README.md
  - The code:
      - docs/plugins.md
      - docs/api.md
      - docs/validation.md
      - docs/performance.md
      - docs/upgrading.md
      - docs/architecture.md
