"""An import-linter contract: a package is made of rooms, and nothing imports what lies behind a room's face."""

from importlinter import Contract, ContractCheck, fields, output


class Faces(Contract):
    packages = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        faults = []
        for package in self.packages:
            for room in graph.find_children(package) - {f"{package}.__main__"}:
                inside = graph.find_descendants(room)
                if not inside:
                    faults.append(f"{room} is a loose module. Move it into a room.")
                for module in inside:
                    outsiders = graph.find_modules_that_directly_import(module) - inside - {room}
                    faults += [f"{each} imports {module}. Import from {room} instead." for each in outsiders]
        return ContractCheck(kept=not faults, metadata={"faults": sorted(faults)})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
