"""The largest input that NetRel takes."""

from ..core.errors import InputError
from ..core.text import tr

MAX_FEATURES = 5_000_000


def check_size(name: str, features: int) -> None:
    """Refuse a layer that is too large. Call it before reading, where the count is known."""
    if features > MAX_FEATURES:
        raise InputError(
            tr(
                "{name} has {n:,} features, and NetRel takes at most {limit:,} in a layer. "
                "Filter it to one supply area, or leave out the service pipes."
            ).format(name=name, n=features, limit=MAX_FEATURES)
        )
