"""What titles and summaries call a problem."""

import os

import pdflow
from pdflow._text import escape


def describe_file(file: str) -> str:
    return "standard input" if file == "-" else escape(os.path.basename(file))


def describe_size(network: "pdflow.Network") -> str:
    return f"{network.nodes:,} nodes, {network.arcs:,} arcs"
