"""Translation of user-facing text, without depending on Qt."""

from collections.abc import Callable

CONTEXT = "NetRel"

_translators: list[Callable[[str], str]] = []


def tr(text: str) -> str:
    """Translate ``text``. Pass a literal and format afterwards, so that it can be extracted."""
    return _translators[0](text) if _translators and text else text


def mark(text: str) -> str:
    """Mark a module-level literal for extraction; pass it to `tr` where it is shown."""
    return text


def set_translator(translate: Callable[[str], str] | None) -> None:
    """Route all text through ``translate``, or through nothing."""
    _translators[:] = [translate] if translate else []
