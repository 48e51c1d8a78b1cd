"""An import-linter contract of our own, which pyproject.toml names."""

from importlinter import Contract, ContractCheck, output


class PrivateModules(Contract):
    """A module or room whose name begins with `_` is imported only within the package around it."""

    def check(self, graph, verbose, **options):
        reaches = [
            (importer, imported)
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if not may_import(importer, imported)
        ]
        return ContractCheck(kept=not reaches, metadata={"reaches": reaches})

    def render_broken_contract(self, check):
        for importer, imported in check.metadata["reaches"]:
            output.print_error(f"{importer} -> {imported}", bold=False)
        output.print("Hand the name on in its package's __init__: see support/_handing_on.py.")


def may_import(importer, imported):
    owner, is_private, _ = imported.rpartition("._")
    return not is_private or f"{importer}.".startswith(f"{owner}.")
