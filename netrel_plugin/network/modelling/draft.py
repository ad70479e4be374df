"""A model in the making: a document with its settings, to which nodes and links are added."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import fmean

from ...core.text import tr
from ..inp.document import Document, Row, written
from ..inp.settings import Settings, add_curve_point, parse_settings
from ..inp.settings_table import read_settings, settings_beside
from .given import Given
from .options import DAILY_PATTERN
from .pipes import headloss_formula


@dataclass(frozen=True, eq=False)
class Draft:
    """``imported`` says that the settings come from a model, not from NetRel's defaults."""

    document: Document
    settings: Settings
    imported: bool

    def add(self, section: str, *words: str | float) -> None:
        """Add the row of an element, whose first word is its id."""
        texts = [word if isinstance(word, str) else written(word) for word in words]
        self.document.sections[section].append(Row(texts, f"{self.document.name}, {texts[0]}"))

    def constant_pattern(self) -> str:
        """Return a pattern that is always 1, adding it when first asked."""
        name = "Constant"
        while self.settings.patterns.get(name, [1.0]) != [1.0]:
            name += "_"
        if name not in self.settings.patterns:
            self.settings.patterns[name] = [1.0]
            self.add("PATTERNS", name, 1.0)
        return name

    def add_design_curve(self, pump: str, flow_ls: float, lift_m: float) -> str:
        """Add the curve of one point from which EPANET derives a pump's, and return its id."""
        name, units = pump, self.settings.units
        while name in self.settings.curves:
            name += "_"
        self.add("CURVES", name, flow_ls / units.flow_ls, lift_m / units.length_m)
        add_curve_point(self.settings.curves, self.document.sections["CURVES"][-1])
        return name


def start_draft(given: Given) -> Draft:
    """Begin with an imported model's settings, or else with a day in litres a second."""
    name, table = given.network.name, given.layers.get("settings")
    layer = (
        table.attributes.layer if table else settings_beside(given.layers["pipes"].attributes.layer)
    )
    if layer is None:
        document = _default_document(given)
    else:
        document = read_settings(layer, name)
        text = tr("Patterns, curves, controls, rules and options come from {layer}.")
        given.defaults.assume(text.format(layer=layer.name))
        if given.options.daily_pattern:
            given.defaults.warn(
                tr("The daily pattern is not used, as the settings have their own.")
            )
    if layer is None or given.options.headloss != "auto":
        document.sections["OPTIONS"].append(Row(["HEADLOSS", headloss_formula(given)], name))
    return Draft(document, parse_settings(document), layer is not None)


def _default_document(given: Given) -> Document:
    factors = given.options.daily_pattern or DAILY_PATTERN
    factors = tuple(factor / fmean(factors) for factor in factors)
    if given.options.daily_pattern:
        text = tr(
            "Demands follow the given daily pattern, which peaks at {peak:.2f} times the mean."
        )
    else:
        text = tr(
            "Every demand follows a typical residential day, which peaks at {peak:.2f} times the "
            "mean. Give your own with --daily-pattern."
        )
    given.defaults.assume(text.format(peak=max(factors)))
    document = Document(given.network.name)
    lines = {
        "PATTERNS": ["Daily " + " ".join(map(written, factors))],
        "TIMES": ["DURATION 24", f"PATTERN TIMESTEP {1440 // len(factors)} MIN"],
        "OPTIONS": ["UNITS LPS", "PATTERN Daily", "UNBALANCED CONTINUE 10"],
    }
    for section, texts in lines.items():
        document.sections[section] = [Row(text.split(), document.name) for text in texts]
    return document
