"""Drawn lines and points as a graph: snapping, splitting, and placing valves and facilities."""
