"""`pdflow mesh`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import pdflow
from pdflow._cli.options import OUTPUT, SOLVER, AsJson, Columns, DecimalMark, Workers
from pdflow._cli.outcome import Outcome, reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.terminal import note, print_summary, progress_bar
from pdflow._errors import InputError, TimeLimitError

if TYPE_CHECKING:
    from pdflow._cli.tables.mesh import Site

_RUNS = 50


def mesh(
    nodes: Annotated[
        str | None,
        Argument(
            metavar="NODES",
            help="A table with the columns node, x, y and demand (the traffic that the node sends; empty means 0).",
        ),
    ] = None,
    links: Annotated[
        str | None,
        Argument(
            metavar="LINKS", help="A table with the columns from, to and capacity. One row covers both directions."
        ),
    ] = None,
    gateway: Annotated[
        list[str] | None,
        Option(
            metavar="NODE",
            help="The node that the traffic goes to. Required, except with --experiment. May be repeated.",
            rich_help_panel="The mesh",
        ),
    ] = None,
    interference_range: Annotated[
        float | None,
        Option(
            metavar="DISTANCE",
            help="How far a transmission blocks others, in the unit of x and y. By default, the transmission range. "
            "Required with LINKS.",
            rich_help_panel="The mesh",
        ),
    ] = None,
    transmission_range: Annotated[
        float | None,
        Option(
            metavar="DISTANCE",
            help="Link all nodes within this distance of each other, in place of LINKS.",
            rich_help_panel="The mesh",
        ),
    ] = None,
    capacity: Annotated[
        float | None,
        Option(
            metavar="NUMBER",
            help="The capacity of links that state none or come from --transmission-range, in the unit of demand.",
            rich_help_panel="The mesh",
        ),
    ] = None,
    scheme: Annotated[
        str,
        Option(
            metavar="NAME",
            help="How traffic may be routed: mlu (any paths), mlu-pc (disjoint paths) or sp (one shortest path). "
            "mlu-a and mlu-apc are like the first two, but count only the links that carry traffic.",
            rich_help_panel=SOLVER,
        ),
    ] = "mlu",
    exact: Annotated[
        bool,
        Option(
            "--exact",
            help="Seek the proven optimum of mlu-a or mlu-apc instead of using a heuristic. Suits meshes of tens of "
            "nodes.",
            rich_help_panel=SOLVER,
        ),
    ] = False,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Stop after this many seconds. By default there is no time limit, or 60 with --exact.",
            rich_help_panel=SOLVER,
        ),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, or a method of 'pdflow solve' with which to find the shortest paths.",
            rich_help_panel=SOLVER,
        ),
    ] = "auto",
    workers: Workers = None,
    column: Columns = None,
    decimal: DecimalMark = None,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write each link's traffic and utilization: CSV, or .xlsx or .parquet by its suffix; - is standard "
            "output.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    routes: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Write the routes and their shares of the traffic, in the same formats.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Draw a map of up to 2,000 nodes, or the experiment's charts, as .png, .svg or .pdf. Needs "
            "matplotlib.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    experiment: Annotated[
        bool,
        Option(
            "--experiment",
            help="Compare the schemes on random meshes, instead of routing your own.",
            rich_help_panel="The paper's experiment",
        ),
    ] = False,
    runs: Annotated[
        int,
        Option(
            metavar="N", help="The number of random meshes for each setting.", rich_help_panel="The paper's experiment"
        ),
    ] = _RUNS,
    seed: Annotated[
        int, Option(metavar="N", help="The random seed for those meshes.", rich_help_panel="The paper's experiment")
    ] = 0,
    as_json: AsJson = False,
) -> None:
    r"""Route a wireless mesh's traffic with the least congestion.

    Links that are near each other share air time. The routes to the gateway are
    chosen to minimize the highest utilization, which is the share of time that
    a link and those that interfere with it are busy. The roles for --column are
    node, x, y, demand, tail, head and capacity.

    Example:
      pdflow mesh examples/village-nodes.csv examples/village-links.csv \
          --gateway Library --interference-range 230
    """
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
