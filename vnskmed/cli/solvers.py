"""`vnskmed solvers`."""

import click

from vnskmed.cli.console import print_table
from vnskmed.runtime import InputError


@click.command("solvers")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the solvers, or show one's options."""
    if name:
        _describe(name)
        return
    from vnskmed.solvers import registry

    rows, remedies = [], set()
    for listed in registry.all_solvers().values():
        try:
            solver = registry.find(listed.name)
            solver.load()
            abilities = {"weights": solver.weights, "fixed": solver.fixed, "no matrix": solver.matrix_free}
            abilities |= {"sites": solver.sites, "limits": solver.limited}
            takes = ", ".join(ability for ability, able in abilities.items() if able)
        except InputError as error:
            takes = "not available"
            remedies.add(str(error))
        rows.append([listed.name, listed.summary, takes])
    print_table(["Name", "Method", "Takes"], [rows], text_columns=3)
    for remedy in sorted(remedies):
        click.echo(remedy)


def _describe(name: str) -> None:
    import inspect

    from vnskmed.solvers import registry
    from vnskmed.solvers.options import signature

    solver = registry.find(name)
    function = solver.load()
    click.echo(f"{solver.summary}.\n\n{inspect.getdoc(function) or ''}\n")
    parameters = inspect.signature(function).parameters
    for option in signature(function).options:
        click.echo(f"  {option} = {parameters[option].default!r}")
