// LEMON's successive shortest paths, which pylmcf does not offer. peers.py builds and calls this.
#include <lemon/capacity_scaling.h>
#include <lemon/smart_graph.h>

using Graph = lemon::SmartDigraph;

extern "C" long least_cost(long nodes, long arcs, const long *tail, const long *head, const long *cost,
                           const long *supply, const long *capacity) {
    Graph graph;
    graph.reserveNode(nodes);
    graph.reserveArc(arcs);
    for (long node = 0; node < nodes; ++node) graph.addNode();
    for (long arc = 0; arc < arcs; ++arc) graph.addArc(graph.nodeFromId(tail[arc]), graph.nodeFromId(head[arc]));
    Graph::NodeMap<long> supplies(graph);
    Graph::ArcMap<long> costs(graph), capacities(graph);
    for (long node = 0; node < nodes; ++node) supplies[graph.nodeFromId(node)] = supply[node];
    for (long arc = 0; arc < arcs; ++arc) {
        costs[graph.arcFromId(arc)] = cost[arc];
        capacities[graph.arcFromId(arc)] = capacity[arc];
    }
    lemon::CapacityScaling<Graph, long> solver(graph);
    solver.costMap(costs).upperMap(capacities).supplyMap(supplies).run(1);  // a factor of 1 turns scaling off
    return solver.totalCost();
}
