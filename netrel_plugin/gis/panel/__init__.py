"""The dock panel. It runs the tools and shows their results, and computes nothing itself."""

from .dock import NetRelPanel

__all__ = ["NetRelPanel"]
