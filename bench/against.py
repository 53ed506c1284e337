"""Time this checkout, uncommitted changes included, beside another revision.

Each side has its own process, which imports its own tree and lasts for the whole run. A row begins with an untimed
round that compiles. The timed rounds are interleaved, and the order alternates. The optimal values must agree.

A time is the best of the rounds, and a ratio below 1 means that this checkout is faster. The median ratio is that of
the two times within a round, so it suffers less from drift. A row whose name ends in /1 has workers=1.

A git revision is exported afresh, and so compiles its kernels in every run. A folder keeps its compiled kernels.
"""

import contextlib
import statistics
import subprocess
import tempfile
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bench import against_side
from bench.against_rows import ROWS
from bench.distance import Distances
from bench.harness import CHECKOUT, FreshProcess, Table, Timing, check, compare, geometric_mean
from bench.options import add_names, add_rounds

QUICK = {"rounds": 2}
GROUPS = tuple(dict.fromkeys(row.group for row in ROWS.values()))


class Side(NamedTuple):
    tree: Path
    process: FreshProcess


@contextlib.contextmanager
def tree_of(revision: str) -> Iterator[Path]:
    if Path(revision, "pdflow", "__init__.py").is_file():
        yield Path(revision).resolve()
        return
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", "--end-of-options", revision], stdout=subprocess.PIPE)
    check(archive.returncode == 0, f"{revision} is neither a git revision nor a folder that holds a checkout")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-xf", "-", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder).resolve()


@contextlib.contextmanager
def side_of(tree: Path) -> Iterator[Side]:
    with FreshProcess(partial(against_side.enter, tree)) as process:
        process.call(against_side.check_new_process, tree)
        yield Side(tree, process)


def measure(name: str, sides: dict[str, Side], options: Namespace, distances: Distances) -> list[Timing]:
    for side in sides.values():
        side.process.call(against_side.begin_row, name, options.quick)
    contenders = {label: partial(side.process.call, against_side.time_round, name) for label, side in sides.items()}
    timings = compare(
        name,
        contenders,
        options.rounds,
        tolerance=ROWS[name].tolerance,
        warm_up=True,
        alternate=True,
        before_round=distances.measure,
    )
    for side in sides.values():
        side.process.call(against_side.end_row, side.tree)
    return list(timings.values())


def ratios(old: Timing, new: Timing) -> tuple[float, float]:
    """That of the best times, and the median of those within a round."""
    within_rounds = (after / before for before, after in zip(old.seconds, new.seconds, strict=True))
    return new.best / old.best, statistics.median(within_rounds)


def summarise(by_row: dict[str, tuple[float, float]]) -> None:
    groups = defaultdict(list)
    for name, pair in by_row.items():
        groups[ROWS[name].group].append(pair)
    table = Table("Group", "Rows", "Ratio", "Median ratio", title="Geometric means")
    for group, pairs in [*groups.items(), ("all", list(by_row.values()))]:
        table.add(group, len(pairs), *(f"{geometric_mean(column):.3f}" for column in zip(*pairs, strict=True)))


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("revision", metavar="REVISION", help="a git revision, or a folder that holds a checkout")
    add_names(parser, [*GROUPS, *ROWS])
    add_rounds(parser, 6)


def run(options: Namespace) -> None:
    chosen = [name for name, row in ROWS.items() if name in options.names or row.group in options.names]
    by_row, distances = {}, Distances()
    with tree_of(options.revision) as tree, side_of(tree) as other, side_of(CHECKOUT) as this:
        sides = {options.revision: other, "This checkout": this}
        table = Table("Row", *(f"{label} (s)" for label in sides), "Ratio", "Median ratio")
        for name in chosen:
            old, new = measure(name, sides, options, distances)
            by_row[name] = ratios(old, new)
            table.add(name, f"{old.best:#.3g}", f"{new.best:#.3g}", *(f"{ratio:.3f}" for ratio in by_row[name]))
    summarise(by_row)
    print(f"\n{distances}")
