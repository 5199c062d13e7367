"""Solvers side by side: the paper's Tables I and IV to VI."""

from vnskmed.bench import published
from vnskmed.bench.report.table import Table, number
from vnskmed.bench.results import Run
from vnskmed.bench.statistics import counted, significance, summarise
from vnskmed.catalogue.entries import catalogue

GAP = "Gap = 100 (cost − best) / best (Eq. 11), where best is the lowest cost that any solver found."
TIMES = (
    "The paper's times are for R and Gurobi on an AMD FX-6300; ours for one thread each, compilation untimed."
)


def tables(run: Run) -> list[Table]:
    paper = run.on_paper_data
    made = [_datasets(run)] if paper else []

    def add(slug: str, cited: str, title: str, statistic: str, decimals: int, note: str) -> Table:
        heading = f"{cited}. {title}" if paper and cited else title
        made.append(_by_k(run, slug, heading, statistic, decimals, note))
        return made[-1]

    title = "Optimal rate (%)"
    if paper and set(published.UNSOLVED_IN_PAPER) & set(run.meta["datasets"]):
        note = "Without A1 and WAVEFORM21, which the paper could not prove. " + _proofs(run, "optimal")
        add("table-4", "Table IV", title, "optimal", 1, note)
        proofs = _proofs(run, "optimal, all")
        add("table-4-all", "Table IV", f"{title}, all data sets", "optimal, all", 1, proofs)
    else:
        statistic = "optimal" if paper else "optimal, all"
        add("table-4", "Table IV", title, statistic, 1, _proofs(run, statistic))
    note, times = "Cases in which a solver equals the best found by any.", ""
    if paper:
        note += " The paper's VNSKMED: 92 to 100."
        times = TIMES
    add("winner-rate", "Fig. 5", "Winner rate (%)", "winner", 1, note)
    add("table-5-median", "Table V", "Median gap (%)", "median gap", 2, GAP)
    add("table-5-mean", "Table V", "Mean gap (%)", "mean gap", 2, GAP)
    add("table-6-mean", "Table VI", "Mean seconds", "mean seconds", 3, times)
    add("table-6-median", "Table VI", "Median seconds", "median seconds", 3, times).on_screen = False
    return made + _significance(run)


def _proofs(run: Run, statistic: str) -> str:
    cases = counted(run.frame, statistic).groupby(["dataset", "k"]).optimum.first()
    advice = " Add `exact` to the solvers to have them proven." if cases.isna().any() else ""
    return f"Within 1e-9 of the optimum, in the {cases.count()} of {len(cases)} cases with a proof.{advice}"


def _by_k(run: Run, slug: str, title: str, statistic: str, decimals: int, note: str) -> Table:
    ours, overall = summarise(run.frame, statistic), summarise(run.frame, statistic, ("label",))
    theirs, ks = published.cells(statistic), sorted(set(run.frame.k))
    sections: list[list[list[str]]] = [[], []]
    marks, footnotes = _footnotes(run)
    for label in run.labels:
        rows = sections[0 if run.as_in_paper(label) else 1]
        values = [*(ours.get((label, k)) for k in ks), overall.get(label)]
        rows.append([label, "ours" + marks.get(label, ""), *(number(value, decimals) for value in values)])
        printed = [theirs.get((run.paper_rows.get(label, ""), k)) for k in ks]
        if any(value is not None for value in printed):
            rows.append([run.paper_rows[label], "paper", *(number(value, 1) for value in printed), ""])
    if sections[0] and theirs and not run.covers_the_paper:
        note += " The paper's rows cover all its data sets, so they are not comparable here."
    if all(sections):
        note += " The last group of solvers has no row in the paper."
    note += footnotes
    return Table(slug, title, ["Solver", "Source", *(f"k={k}" for k in ks), "All"], sections, note.strip(), 2)


def _footnotes(run: Run) -> tuple[dict[str, str], str]:
    """The mark of each row that is not what its name alone suggests, and what the marks mean."""
    marks: dict[str, str] = {}
    text = ""
    if scored := [spec.name for spec in run.config.solvers if spec.score == "labels"]:
        marks |= dict.fromkeys(scored, "*")
        text += " * Scored from its labels, as the paper seems to have done; not the cost of its medoids."
    for spec in run.config.solvers:
        if spec.method == "mip" and spec.options.get("reduce", True) and not spec.grid:
            marks[spec.name] = marks.get(spec.name, "") + "†"
            text += f" † {spec.name} is no second opinion: our own bound reduces its model"
            text += f"{_reduction(run, spec.name)}."
    return marks, text


def _reduction(run: Run, label: str) -> str:
    candidates = run.detail("candidates")[run.frame.label == label].dropna()
    if candidates.empty:
        return ""
    decided = (candidates == run.frame.k[candidates.index]).sum()
    return f", and in {decided} of the {len(candidates)} cases HiGHS is handed exactly k candidates"


def _datasets(run: Run) -> Table:
    rows = []
    for printed in published.table("table-1-datasets").itertuples():
        if printed.dataset in run.meta["datasets"]:
            entry = catalogue()[printed.dataset]
            uses = {"calibration": printed.calibration, "Experiment II": printed.experiment_2}
            sizes = (entry.n, entry.f, printed.printed_n, printed.printed_f)
            rows.append(
                [entry.name, ", ".join(name for name, used in uses.items() if used), *map(str, sizes)]
            )
    header = ["Data set", "Also in", "n", "f", "Paper's n", "Paper's f"]
    note = "BANKNOTE's file has 4 columns, and the paper's Table VII matches the file."
    return Table("table-1", "Table I. Data sets", header, [rows], note, 2, on_screen=False)


def _significance(run: Run) -> list[Table]:
    solved = run.frame[run.frame.objective.notna()]
    labels = list(dict.fromkeys(solved.label))
    complete = solved.groupby(["dataset", "k"]).label.nunique().eq(len(labels)).groupby("dataset").any().sum()
    if len(labels) < 2 or complete < 2:
        return []
    control = "vnskmed" if "vnskmed" in labels else labels[0]
    result = significance(solved, control)
    rows = [
        [
            label,
            number(row["rank"], 2),
            *(number(row[count], 0) for count in ("better", "equal", "worse")),
            *("" if label == control else f"{row[p]:.2g}" for p in ("p", "holm")),
        ]
        for label, row in result.solvers.sort_values("rank", kind="stable").iterrows()
    ]
    note = (
        f"Each of {result.datasets} data sets counts once, by its mean gap over k. Better, equal and "
        f"worse count data sets against {control}; p is the two-sided Wilcoxon signed-rank test's."
    )
    if result.friedman:
        note += " Friedman test: chi-squared = {:.1f}, p = {:.2g}.".format(*result.friedman)
    header = ["Solver", "Mean rank", "Better", "Equal", "Worse", "p", "Holm's p"]
    return [Table("significance", f"Comparison with {control}", header, [rows], note)]


def ablation_tables(run: Run) -> list[Table]:
    """Variants of one solver, over all k at once."""
    frame, rows = run.frame, []
    for label, own in frame.groupby("label", sort=False):
        gap = 100 * (own.objective / own.optimum - 1)
        seconds = own.seconds.sum() / run.config.repeats
        rows.append([label, number(own.optimal.mean(), 1), number(gap.mean(), 4), number(seconds, 1)])
    header = ["Variant", "Optimal (%)", "Mean gap to optimum (%)", "Seconds in all"]
    return [Table("variants", f"Variants: {run.config.name}", header, [rows], _proofs(run, "optimal, all"))]
