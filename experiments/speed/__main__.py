"""`make bench`: our solvers and their peers in one run, on the same data and thread count.

Prints Markdown. Name parts on the command line to run only those. Use an idle machine.
"""

import sys

from experiments.speed import field, first_call, large, location, many_vectors, matrix_given, micro, on_disk
from vnskmed.bench.provenance import describe_machine
from vnskmed.bench.report.formats import to_markdown
from vnskmed.runtime.errors import InputError, unknown

PARTS = {
    "paper": matrix_given.paper,
    "field": field.field,
    "metrics": field.metrics,
    "range": field.range_of_k,
    "kmeans": many_vectors.against_kmeans,
    "frontier": many_vectors.frontier,
    "disk": on_disk.on_disk,
    "sweden": field.sweden,
    "birch": field.birch,
    "deadline": field.deadline,
    "kernels": micro.kernels,
    "start": micro.start,
    "first-call": first_call.first_call,
    "orlib": matrix_given.orlib,
    "tsplib": matrix_given.tsplib,
    "threads": micro.threads,
    "large": large.heuristics,
    "forced": large.forced,
    "bound": large.bound,
    "spopt": location.spopt,
    "sites": location.sites,
    "planning": location.planning,
    "balanced": location.balanced,
}


def main(names: list[str]) -> None:
    for name in set(names) - PARTS.keys():
        sys.exit(str(unknown("part", name, PARTS)))
    print(describe_machine(), end="\n\n")
    for name in names or PARTS:
        try:
            print(to_markdown(PARTS[name]()), flush=True)
        except InputError as error:
            print(f"Skipped {name}: {error}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
