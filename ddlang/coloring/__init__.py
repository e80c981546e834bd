"""The paper's first steps: the interaction hypergraph, its strong coloring, and colorings that respect the goals."""
