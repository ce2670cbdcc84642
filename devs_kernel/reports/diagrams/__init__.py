"""Diagrams of a model's couplings, phases and states.

couplings, phases, states              build the graph for each kind of diagram
graph                                  nested boxes and arrows, with no positions
dot_mermaid                            writes a graph as Graphviz or Mermaid text
layering, coordinates, edge_routing    the stages of a layered (Sugiyama) layout
layout                                 runs those stages, and produces `shapes`
render                                 draws shapes with matplotlib
"""
