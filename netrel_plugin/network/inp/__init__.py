"""EPANET models: reading INP files without an engine, and writing text that the engine accepts.

A file, or a set of layers, first becomes a `document.Document`. `model.parse_model` checks it
and gives its tables in SI units; `engine_text` writes the copy that EPANET runs.
"""

from .read import read_inp

__all__ = ["read_inp"]
