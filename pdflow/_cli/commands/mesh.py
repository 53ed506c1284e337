"""`pdflow mesh`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import pdflow
from pdflow._cli.options import AsJson, Columns, DecimalMark, Workers
from pdflow._cli.outcome import Outcome, reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.terminal import note, print_summary, progress_bar
from pdflow._errors import InputError, TimeLimitError

if TYPE_CHECKING:
    from pdflow._cli.tables.mesh import Site

_RUNS = 50


def mesh(
    nodes: Annotated[
        str | None, Argument(metavar="NODES", help="A table with the columns node, x, y and demand.")
    ] = None,
    links: Annotated[
        str | None, Argument(metavar="LINKS", help="A table with the columns from, to and capacity.")
    ] = None,
    gateway: Annotated[
        list[str] | None, Option(metavar="NODE", help="Where the traffic goes. May be repeated.")
    ] = None,
    interference_range: Annotated[
        float | None, Option(help="How far a transmission blocks others. By default the transmission range.")
    ] = None,
    transmission_range: Annotated[
        float | None, Option(help="Link the nodes within this distance, in place of a table of links.")
    ] = None,
    capacity: Annotated[float | None, Option(help="The capacity of the links that state none.")] = None,
    scheme: Annotated[
        str,
        Option(
            metavar="NAME",
            help="mlu (any paths), mlu-pc (disjoint paths) or sp (one shortest path). "
            "mlu-a and mlu-apc count only the links with traffic.",
        ),
    ] = "mlu",
    exact: Annotated[bool, Option("--exact", help="Seek the true optimum of mlu-a or mlu-apc.")] = False,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop after this long. By default never, or 60 with --exact.")
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, or a method of 'pdflow solve' to find the shortest paths.")
    ] = "auto",
    workers: Workers = None,
    column: Columns = None,
    decimal: DecimalMark = None,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write each link's traffic and utilization as CSV or .xlsx."),
    ] = None,
    routes: Annotated[
        str | None, Option(metavar="FILE", help="Write the routes and their shares as CSV or .xlsx.")
    ] = None,
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw the result: .png, .svg or .pdf.")] = None,
    experiment: Annotated[bool, Option("--experiment", help="Compare the schemes on random meshes.")] = False,
    runs: Annotated[int, Option(help="The experiment's meshes for each setting.")] = _RUNS,
    seed: Annotated[int, Option(help="The experiment's seed.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Route a wireless mesh's traffic to its gateway with the least congestion."""
    with reporting(as_json) as outcome:
        from pdflow._cli.tables.mesh import read_site
        from pdflow._pictures.network import check_size
        from pdflow.problems.mesh import route_mesh

        check_files((nodes, links), {"-o": output, "--routes": routes}, plot, as_json, refused=[".json"])
        options: dict[str, Any] = {"method": method, "workers": workers, "time_limit": time_limit}
        if experiment:
            given = (nodes, gateway or None, interference_range, transmission_range, capacity, output, routes)
            if exact or column or scheme != "mlu" or any(value is not None for value in given):
                raise InputError(
                    "--experiment makes its own meshes and runs every scheme: leave out the mesh's options"
                )
            return _experiment(outcome, runs, seed, plot, options)
        if nodes is None or not gateway:
            raise InputError("give a table of nodes and --gateway NODE, or else --experiment")
        if (runs, seed) != (_RUNS, 0):
            raise InputError("--runs and --seed go with --experiment")
        site = read_site(nodes, links, gateway, transmission_range, capacity, outcome.start_reading(column, decimal))
        if (reach := transmission_range if interference_range is None else interference_range) is None:
            raise InputError("a table of links needs --interference-range, in the unit of x and y")
        if plot is not None:
            check_size(len(site.names), len(site.links), on_a_map=True)
        outcome.names = site.names
        with progress_bar("Routing") as progress:
            routing = route_mesh(
                position=site.position,
                links=site.links,
                capacity=site.capacity,
                demand=site.demand,
                gateway=site.gateways,
                interference_range=reach,
                scheme=scheme,
                exact=exact,
                names=site.names,
                progress=progress,
                **options,
            )
        _save(site, routing, output, routes, plot)
        status = "optimal" if routing.optimal else "time_limit" if exact else "feasible"
        _print(outcome, status, site, routing, output, routes)
        if status == "time_limit":
            note("time ran out before the routing was proved optimal")
            raise Exit(TimeLimitError.exit_code)


def _save(site: "Site", routing: "pdflow.Routing", output: str | None, routes: str | None, plot: str | None) -> None:
    from pdflow._cli.pictures.mesh import draw_routing
    from pdflow._cli.reports.mesh import link_columns, route_columns
    from pdflow._formats.tables.writing import write_table

    if output is not None:
        write_table(output, link_columns(site, routing))
    if routes is not None:
        columns = route_columns(site, routing)
        write_table(routes, columns | {"path": [" > ".join(path) for path in columns["path"]]})
    if plot is not None:
        draw_routing(site, routing, plot)


def _print(outcome: Outcome, status: str, site: "Site", routing: "pdflow.Routing", *outputs: str | None) -> None:
    from pdflow._cli.reports.mesh import format_routing, routing_fields

    if outcome.as_json:
        outcome.print_json(status, routing.utilization, **routing_fields(site, routing))
    else:
        outcome.print_summary(format_routing(site, routing), *outputs)


def _experiment(outcome: Outcome, runs: int, seed: int, plot: str | None, options: dict[str, Any]) -> None:
    from pdflow._cli.experiments.mesh import run_experiments
    from pdflow._cli.pictures.mesh import draw_figures
    from pdflow._cli.reports.mesh import format_figures

    with progress_bar("Routing") as progress, pdflow.Solver(options["workers"]) as solver:
        figures = run_experiments(runs, seed, progress, solver=solver, **options)
    if outcome.as_json:
        points = {name: list(map(dataclasses.asdict, points)) for name, points in figures.items()}
        outcome.print_json("completed", None, runs=runs, seed=seed, **points)
        outcome.as_json = False  # a chart that fails must not add a second object
    else:
        print_summary(format_figures(figures, runs))
    if plot is not None:
        draw_figures(figures, runs, plot)
