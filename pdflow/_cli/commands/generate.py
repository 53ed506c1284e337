"""`pdflow generate`."""

from typing import Annotated

from typer import Argument, Option

import pdflow
from pdflow._cli.options import AsJson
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
            help="A family: netgen, road, image, assignment or transport. Or an instance: ng31-sized, ng35-sized, "
            "sparse-16k, sparse-64k, light-64k, dense-4k, road-400, image-192, assign-30k or transport-1000.",
        ),
    ],
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE", help="The file to write; - is standard output.")
    ] = "-",
    seed: Annotated[int, Option(help="The same seed gives the same network.")] = 0,
    nodes: Annotated[int | None, Option(help="netgen: nodes.")] = None,
    degree: Annotated[float | None, Option(help="netgen: arcs per node. assignment: jobs per person.")] = None,
    ends: Annotated[int | None, Option(help="netgen: sources, and as many sinks.")] = None,
    load: Annotated[int | None, Option(help="netgen: the mean supply of a source.")] = None,
    uncapacitated: Annotated[bool, Option("--uncapacitated", help="netgen: no capacity binds.")] = False,
    side: Annotated[int | None, Option(help="road, image: nodes along the grid's side.")] = None,
    people: Annotated[int | None, Option(help="assignment: people, and as many jobs.")] = None,
    points: Annotated[int | None, Option(help="transport: points in each cloud.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a seeded random problem as a DIMACS file."""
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
