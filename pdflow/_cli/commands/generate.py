"""`pdflow generate`."""

from typing import Annotated

from typer import Argument, Option

import pdflow
from pdflow._cli.options import OUTPUT, AsJson
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_outputs
from pdflow._cli.reports.titles import describe_size
from pdflow._cli.terminal import print_summary
from pdflow._text import escape


def generate(
    name: Annotated[
        str,
        Argument(
            metavar="NAME",
            help="A family: netgen, road, image, assignment or transport. Or an instance, which is a family with "
            "preset sizes that the options override: ng31-sized, ng35-sized, sparse-16k, sparse-64k, light-64k,"
            " dense-4k, road-400, image-192, assign-30k or transport-1000.",
        ),
    ],
    output: Annotated[
        str,
        Option(
            "-o", "--output", metavar="FILE", help="The file to write; - is standard output.", rich_help_panel=OUTPUT
        ),
    ] = "-",
    seed: Annotated[
        int, Option(metavar="N", help="The random seed. The same name, sizes and seed give the same problem.")
    ] = 0,
    nodes: Annotated[
        int | None,
        Option(
            metavar="N",
            help="netgen: the number of nodes. By default 4096.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = None,
    degree: Annotated[
        float | None,
        Option(
            metavar="NUMBER",
            help="netgen: arcs per node, by default 8. assignment: jobs that each person can do, by default 10.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = None,
    ends: Annotated[
        int | None,
        Option(
            metavar="N",
            help="netgen: the number of sources, and also of sinks. By default, the square root of the number of "
            "nodes.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = None,
    load: Annotated[
        int | None,
        Option(
            metavar="N",
            help="netgen: the mean supply of a source. By default 1000.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = None,
    uncapacitated: Annotated[
        bool,
        Option(
            "--uncapacitated",
            help="netgen: make the capacities so large that they never restrict the flow.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = False,
    side: Annotated[
        int | None,
        Option(
            metavar="N",
            help="road and image: nodes along one side of the grid. By default 100 for road (at least 10) and 64 for"
            " image.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = None,
    people: Annotated[
        int | None,
        Option(
            metavar="N",
            help="assignment: the number of people, and also of jobs. By default 1000.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = None,
    points: Annotated[
        int | None,
        Option(
            metavar="N",
            help="transport: the number of points in each of the two clouds. By default 200.",
            rich_help_panel="Sizes (each applies to the family that it names)",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a random minimum cost flow problem as a DIMACS file.

    netgen has random arcs, road is a grid with a few sources and sinks, image
    is the earth mover's distance between two images, assignment matches people
    with jobs, and transport joins two clouds of points.

    Examples:
      pdflow generate ng35-sized -o ng35.min
      pdflow generate netgen --nodes 20000 --degree 6 --seed 3 -o big.min
    """
    sizes = dict(nodes=nodes, degree=degree, ends=ends, load=load, side=side, people=people, points=points)
    sizes["uncapacitated"] = uncapacitated or None
    with reporting(as_json) as outcome:
        check_outputs({"-o": output}, (), as_json)
        network = pdflow.generate(name, seed, **{size: value for size, value in sizes.items() if value is not None})
        pdflow.write(network, output)
        if as_json:
            outcome.print_json("written", None, nodes=network.nodes, arcs=network.arcs)
        elif output != "-":
            print_summary(f"Wrote {escape(output)}: {describe_size(network)}")
