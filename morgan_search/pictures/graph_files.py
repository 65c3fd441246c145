"""The search graph as a file: GraphML, node-link JSON or a picture."""

import io
import json
from typing import Any

import networkx as nx

from morgan_search.errors import InputError
from morgan_search.files.text import FilePath
from morgan_search.model.admissible import format_tuple
from morgan_search.pictures.figures import PICTURES, check_picture
from morgan_search.pictures.graph_picture import draw_graph
from morgan_search.render.families import format_tuples
from morgan_search.results.result import FORMAT, SearchResult
from morgan_search.search.graph import Configuration, label_in
from morgan_search.writers.atomic import check_target, write_atomically

_LARGEST_LONG = 2**63 - 1


def check_graph(path: FilePath) -> str:
    """The suffix of a graph file that can be written. Call it before the work."""
    suffix = check_target(path, (".graphml", ".json", *PICTURES))
    return check_picture(path) if suffix in PICTURES else suffix


def save_graph(result: SearchResult, path: FilePath) -> None:
    """Write the graph of `solve`, `families` or `compare` atomically, in the format of its suffix.

    .graphml and .json (networkx's node-link form) hold every node. .svg, .png and .pdf draw the
    tree, coloured by status, and fold a large one so that it stays readable.
    """
    if not isinstance(result, SearchResult):
        raise InputError("only the result of solve, families or compare has a search graph")
    suffix = check_graph(path)
    if suffix in PICTURES:
        draw_graph(result, path)
    elif suffix == ".json":
        data = nx.node_link_data(_plain_graph(result), edges="edges")
        write_atomically(path, json.dumps({"format": FORMAT, **data}) + "\n")
    else:
        graph, file = _plain_graph(result), io.BytesIO()
        for attributes in (graph.graph, *graph.nodes.values()):
            attributes.update({key: _scalar(key, value) for key, value in attributes.items()})
        nx.write_graphml(graph, file, named_key_ids=True)
        write_atomically(path, file.getvalue())


def _plain_graph(result: SearchResult) -> nx.DiGraph:
    """The graph with text for its nodes, and nothing but plain data on them."""
    graph = nx.DiGraph(
        plant=result.plant.name,
        verdict=result.verdict.value,
        controllability_indices=result.controllability_indices,
    )
    names = {node: label_in(result.graph, node) for node in result.graph}
    for node, data in result.graph.nodes.items():
        place = {"indices": node}
        if isinstance(node, Configuration):
            place = {"indices": node.family, "chart": node.chart}
        graph.add_node(names[node], **{**data, "status": data["status"].value, **place})
    graph.add_edges_from((names[parent], names[child]) for parent, child in result.graph.edges)
    return graph


def _scalar(key: str, value: Any) -> Any:
    """GraphML has no lists, and its integers end at 64 bits."""
    if key == "relative_degrees":
        return format_tuples(value)
    if isinstance(value, tuple):
        return format_tuple(value)
    return str(value) if isinstance(value, int) and value > _LARGEST_LONG else value
