"""An analysis in a few plain sentences."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.text import tr
from .analysis import Analysis, summarize
from .compliance import compliance_headlines
from .display import Units, pressure, quantity
from .reasons import duration, link_reason


def headlines(analysis: Analysis, units: Units = "metric") -> tuple[str, ...]:
    """The answer first, then whatever limits how far it can be trusted."""
    figures = summarize(analysis)
    verdict = compliance_headlines(analysis.network, analysis.compliance)
    return (*_answers(analysis, figures, units), *verdict, *_caveats(analysis, figures))


def _answers(analysis: Analysis, figures: dict[str, Any], units: Units) -> Iterator[str]:
    yield tr("Critical links: {critical:,} of {links:,}. Sensitive: {sensitive:,}.").format(
        **figures
    )
    if figures["critical"] or figures["sensitive"]:
        feature = int(analysis.feature_order[0])
        reason = link_reason(analysis, feature, units)
        yield tr("The worst is {link}: {reason}.").format(
            link=analysis.network.link_table["link_id"].iloc[feature],
            reason=reason[:1].lower() + reason[1:],
        )
    if figures["days_out_mean"] is not None:
        text = (
            tr("On average a consumer is cut off for {time} a year.")
            if analysis.total is None
            else tr("On average a consumer is cut off or below {head} for {time} a year.")
        )
        yield text.format(
            time=duration(figures["days_out_mean"]), head=pressure(analysis.min_pressure_m, units)
        )
    if figures["risk_m3y"] is not None:
        yield tr("Single failures are expected to leave {volume} a year undelivered.").format(
            volume=quantity(figures["risk_m3y"], "m³", units, rough=True)
        )


def _caveats(analysis: Analysis, figures: dict[str, Any]) -> Iterator[str]:
    counted = {
        "unsupplied": tr(
            "Consumers with no path to a source, left out of the averages: {n:,}. "
            "See the problems found."
        ),
        "always_short": tr(
            "Consumers short of pressure even when nothing fails, left out of the averages: {n:,}."
        ),
        "unconverged": tr("Links whose outage run did not converge, to be read with care: {n:,}."),
    }
    for key, text in counted.items():
        if figures.get(key):
            yield text.format(n=figures[key])
    if analysis.outages is None:
        yield tr("Pressure was not computed: these results count lost connections only.")
