"""A run in a few lines: what it proved, and what of the paper it reproduced."""

from collections import Counter, defaultdict

from vnskmed.bench import check, published
from vnskmed.bench.results import CASE, Run
from vnskmed.runtime import counted


def summary(run: Run) -> list[str]:
    proven = run.frame.status.eq("optimal").groupby([run.frame[column] for column in CASE]).any()
    lines = [f"Proven optimal: {proven.sum():,} of {counted(len(proven), 'case')}."] if proven.any() else []
    findings = check.examine([run], with_data=False)
    if run.config.report == "comparison" and run.paper_rows:
        if run.covers_the_paper and run.frame.optimum.notna().all():
            lines += _reproduction(run)
        else:
            lines.append("What is reproduced can be said only from all 50 data sets, with their proofs.")
    elif matches := sum(cell.verdict == check.MATCH for cell in findings.cells):
        lines.append(f"Published figures reproduced: {matches:,}.")
    if misses := sum(cell.verdict == check.MISS for cell in findings.cells):
        lines.append(f"Misses: {misses:,}. `vnskmed check` on this folder lists them.")
    return lines


def _reproduction(run: Run) -> list[str]:
    verdicts: dict[str, Counter[str]] = defaultdict(Counter)
    for label, cell in check.comparison_cells(run):
        verdicts[label][cell.verdict] += 1
    plain: list[str] = []
    inferred: list[str] = []
    differing: list[str] = []
    for label, counts in verdicts.items():
        matches, cells = counts[check.MATCH], counts.total()
        group = inferred if run.paper_rows[label] in published.INFERRED_ROWS else plain
        if 2 * matches < cells:
            differing.append(label)
        else:
            group.append(label if matches == cells else f"{label} ({matches} of {cells} cells)")
    groups = {"Reproduced": plain, "Reproduced by inference": inferred, "Not reproduced": differing}
    return [f"{heading}: {', '.join(labels)}." for heading, labels in groups.items() if labels]
