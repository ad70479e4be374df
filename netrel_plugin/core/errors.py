"""Errors whose message is meant for the user."""


class NetRelError(Exception):
    """Base of every expected failure. The message says what to fix and where."""


class InputError(NetRelError):
    """The data or an option cannot be used as given."""


class EngineError(NetRelError):
    """The hydraulic engine is missing, too old, or refused the model."""


class OutputError(NetRelError):
    """A result could not be written. Whatever was there before is unchanged."""


class Cancelled(NetRelError):  # noqa: N818 - not a fault
    """The user stopped the run."""
