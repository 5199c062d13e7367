"""Tables, figures and the page, from stored runs alone."""

from vnskmed.bench.report import calibration, comparison, optima, proofs, variation
from vnskmed.bench.report.table import Table
from vnskmed.bench.results import Run

_MAKERS = {
    "comparison": comparison.tables,
    "stability": variation.stability_tables,
    "calibration": calibration.tables,
    "proofs": proofs.tables,
    "optima": optima.tables,
    "ablation": comparison.ablation_tables,
    "spread": variation.spread_tables,
}


def tables_of(run: Run) -> list[Table]:
    """The tables that the config's `report` asks for, each saying what it covers."""
    tables = _MAKERS[run.config.report](run)
    for table in tables:
        table.note = f"{table.note} {run.coverage}".strip()
    return tables
