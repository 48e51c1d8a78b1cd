# The manual as a site that reads offline. docs/_site.py adds the README and the reference.
site_name: maintopt
use_directory_urls: false
strict: true
exclude_docs: |
  *.py
  search.js
  __pycache__
hooks: [docs/_site.py]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
theme: {name: readthedocs, highlightjs: false, navigation_depth: 3}
extra_css: [site.css]
markdown_extensions:
- pymdownx.highlight: {noclasses: true}
- pymdownx.superfences
plugins:
- search
- mkdocstrings:
    handlers:
      python:
        paths: [framework]
        options:
          docstring_style: google
          docstring_options: {returns_multiple_items: false}
          filters: ["!^_", "!^model_config$"]
          heading_level: 2
          members_order: source
          merge_init_into_class: true
          separate_signature: true
          show_if_no_docstring: true
          show_root_heading: true
          show_root_full_path: false
          show_signature_annotations: true
          show_source: false
nav:
- Start: index.md
- Problems:
  - questions.md
  - selective.md
  - strategy.md
  - rap.md
  - rrap.md
  - age-replacement.md
  - periodic.md
  - opportunistic.md
  - condition.md
  - inspection.md
  - adp.md
  - odds.md
  - network.md
  - outages.md
- Solving: [python.md, configs.md, solvers.md, front.md, fit.md, readings.md]
- Comparing: [campaigns.md, clusters.md, reports.md, sharing.md, suites.md, tuning.md]
- Extending:
  - tutorial-solver.md
  - tutorial-problem.md
  - tutorial-schedule.md
  - tutorial-policy.md
  - guide-learner.md
  - guide-operators.md
  - guide-optimiser.md
  - guide-structure.md
  - plugins.md
  - search-helpers.md
  - programs.md
  - architecture.md
  - glossary.md
- Evidence: [papers.md, benchmarks.md]
