"""The sweep over one block: reductions, order, tables of states, and the two passes."""
