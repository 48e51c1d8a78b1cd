# The linters of `make lint`, from this clone's .venv. `make hooks` installs them.
repos:
- repo: local
  hooks:
  - id: ruff-check
    name: ruff check
    entry: .venv/bin/ruff check --force-exclude
    language: system
    types: [python]
  - id: ruff-format
    name: ruff format
    entry: .venv/bin/ruff format --check --force-exclude
    language: system
    types_or: [python, markdown]
  # These two judge the whole project, whichever files have changed.
  - id: mypy
    name: mypy
    entry: .venv/bin/mypy
    language: system
    files: ^(framework/|plugins/|pyproject\.toml$)
    pass_filenames: false
  - id: lint-imports
    name: import contracts
    entry: .venv/bin/lint-imports
    language: system
    files: ^(framework/|plugins/|pyproject\.toml$|import_contracts\.py$)
    pass_filenames: false
