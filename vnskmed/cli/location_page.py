"""What `vnskmed locate --report` writes."""

from pathlib import Path

from vnskmed.cli import location_plot, location_report
from vnskmed.cli.location_report import Location
from vnskmed.cli.result_page import Picture, describe_proof, picture, write_page
from vnskmed.pages.table import Table
from vnskmed.runtime import counted


def _meaning_of_cost(location: Location) -> str:
    problem = location.problem
    terms, weighted = problem.terms, " times its weight" if problem.weighted else ""
    if terms.cover is None:
        meaning = f"the sum over the clients of each one's trip{weighted}"
        meaning += ", with the stated cost for the unserved" if terms.unserved_cost is not None else ""
    elif location.solution.labels.min() >= 0 and location.solution.cost:
        return "what the open sites cost" if problem.has_opening_costs else "the number of open sites"
    else:
        meaning = "the weight that is left uncovered"
        meaning += ", at the stated cost" if terms.unserved_cost is not None else ""
    return meaning + (", plus the opening costs" if problem.has_opening_costs else "")


def write(path: Path, source: str, location: Location) -> None:
    problem, solution, facts = location.problem, location.solution, location_report.facts_of(location)
    findings = [
        f"{len(solution.medoids):,} of {counted(problem.n_candidates, 'site')} are open, for "
        f"{counted(problem.n, 'client')}.",
        f"The cost is {solution.cost:,.10g}, which is {_meaning_of_cost(location)}.",
        describe_proof(solution, "sites under the same conditions"),
        *location_report.describe_service(location, facts),
    ]
    sites = location_report.sites_table(location, facts)
    sites.header.insert(0, "On the map")
    sites.text_columns += 1
    sites.note = (
        "Number counts the sites in their file from 0. Mean trips are weighted, and leave out the unserved."
    )
    for mark, row in enumerate(sites.rows, 1):
        row.insert(0, str(mark))
    size = location_plot.width_of_map(location), 7.5
    note = "A line joins each client to its site."
    sections: list[Table | Picture] = [picture("Map", note, size, location_plot.draw_map, location), sites]
    if location.curve:
        note = "The result above is for the largest k that has one."
        sections.append(
            picture(
                "The cost against the number of sites", note, (9, 3.6), location_plot.draw_curve, location
            )
        )
        sections.append(location_report.curve_table(location))
    name = "standard input" if source == "-" else Path(source).name
    write_page(path, f"Sites for {name}", location.clients, solution, findings, sections)
