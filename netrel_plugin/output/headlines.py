"""An analysis in a few plain sentences."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.text import tr
from .analysis import Analysis, summarize
from .compliance import compliance_headlines
from .display import Units, pressure, quantity
from .reasons import duration, link_reason

_MUCH_SHORT = 0.02  # of all demand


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
    if not analysis.structure.of_consumers:
        text = tr("The chance that the terminals are all connected is {r_system:.10g}.")
        yield text.format(**figures)
    if figures["days_out_mean"] is not None:
        network = analysis.network
        if "r_total" not in figures:
            text = tr("On average a consumer is cut off for {time} a year.")
        elif np.isnan(network.nodes.min_head_m[network.consumers]).all():
            text = tr("On average a consumer is cut off or below {head} for {time} a year.")
        else:
            text = tr("On average a consumer is cut off or short of pressure for {time} a year.")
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
    if (outages := analysis.outages) is None:
        yield tr("Pressure was not computed: these results count lost connections only.")
        return
    if left_out := len(np.unique(analysis.network.links.feature[np.isnan(outages.lost_m3)])):
        yield tr(
            "Links with no outage result, left out of the volume and of the nodes' WWPW: {n:,}."
        ).format(n=left_out)
    if outages.base_short_m3 > _MUCH_SHORT * outages.demand_m3:
        yield tr(
            "Even when nothing fails, {share:.0%} of demand is not delivered. No link is blamed "
            "for that."
        ).format(share=outages.base_short_m3 / outages.demand_m3)
