"""Each pipe's and node's result in words."""

from __future__ import annotations

import numpy as np

from ..core.text import tr
from ..network.model import NodeKind
from .analysis import DAYS_PER_YEAR, Analysis
from .display import Units, number, pressure, quantity

_NOTICEABLE = 1e-4  # of all demand; less than this is within the solver's noise


def link_reasons(analysis: Analysis, units: Units = "metric") -> list[str]:
    """One phrase for each row of the link table."""
    return [
        _sentence(_link_phrases(analysis, link, units)) if link >= 0 else tr("Not in the network")
        for link in analysis.worst_piece.tolist()
    ]


def link_reason(analysis: Analysis, feature: int, units: Units = "metric") -> str:
    """The phrase for one row of the link table that is in the network."""
    return _sentence(_link_phrases(analysis, int(analysis.worst_piece[feature]), units))


def _link_phrases(analysis: Analysis, link: int, units: Units) -> list[str]:
    network, ranking, outages = analysis.network, analysis.ranking, analysis.outages
    status = "" if outages is None else outages.status[link]
    if network.links.closed[link]:
        return [tr("closed, so it carries nothing")]
    if not analysis.structure.sources.any():
        return [_parting(analysis.structure.drop[link])]
    if not ranking.crit_class[link] and not analysis.structure.supplied[network.links.start[link]]:
        return [tr("no path to a source, even when nothing fails")]
    cut = [_cut(analysis, link, units)] if analysis.structure.cut_nodes[link] > 0 else []
    low = _low_pressure(analysis, link)
    phrases = low + cut if ranking.pressure_share[link] > ranking.cut_share[link] else cut + low
    if ranking.weak_loop[link]:
        phrases.append(
            tr("supply hangs on few pipes without it (reliability drops {drop}%)").format(
                drop=_percent(analysis.structure.drop[link])
            )
        )
    if ranking.crit_class[link] != "normal" and analysis.class_share[link] < 0.5:
        length = quantity(analysis.class_share[link] * _whole_length(analysis, link), "m", units)
        phrases.append(tr("this holds for {length} of the pipe").format(length=length))
    caveats = {
        "unbalanced": tr("its outage run did not converge, so the pressure result is doubtful"),
        "failed": tr("its outage run failed, so its effect on pressure is unknown"),
        "skipped": tr("its effect on pressure was not computed"),
    }
    if not phrases:
        harmless = (
            status in ("ok", "screened", "dead_end") and not ranking.stake[link] > _NOTICEABLE
        )
        phrases.append(tr("its outage harms nobody much") if harmless else tr("cuts nobody off"))
    return phrases + ([caveats[status]] if status in caveats else [])


def _parting(drop: float) -> str:
    if np.isnan(drop):
        return tr("its effect on system reliability is unknown")
    if drop == 1:
        return tr("its failure alone splits the network")
    text = tr("system reliability drops {drop}% without it")
    return text.format(drop=_percent(drop))


def _low_pressure(analysis: Analysis, link: int) -> list[str]:
    ranking, outages = analysis.ranking, analysis.outages
    phrases = []
    if ranking.pressure_share[link] >= _NOTICEABLE:
        share = _percent(ranking.pressure_share[link])
        phrases.append(tr("low pressure loses {share}% of demand").format(share=share))
    if outages is not None and ranking.starves[link]:
        text = tr("the worst-hit consumer gets {share:.0%}")
        phrases.append(text.format(share=outages.wwpw_min[link]))
    return phrases


def _whole_length(analysis: Analysis, link: int) -> float:
    links = analysis.network.links
    return float(links.length_m[link] / links.share[link]) if links.share[link] else 0.0


def _cut(analysis: Analysis, link: int, units: Units) -> str:
    network, structure = analysis.network, analysis.structure
    count = int(structure.cut_nodes[link])
    if network.has_demand:
        who = tr("1 consumer") if count == 1 else tr("{n:,} consumers").format(n=count)
        who += f" ({quantity(structure.cut_ls[link], 'L/s', units)})"
    else:
        who = tr("1 node") if count == 1 else tr("{n:,} nodes").format(n=count)
    text = tr("only feed to {who}") if network.valves is None else tr("its repair shuts off {who}")
    return text.format(who=who)


def node_reasons(analysis: Analysis, units: Units = "metric") -> list[str]:
    """One phrase for each node."""
    network, structure, total = analysis.network, analysis.structure, analysis.total
    if not structure.sources.any():
        return [tr("No source was given")] * len(network.nodes)
    cut_days = DAYS_PER_YEAR * structure.node_q
    low_days = DAYS_PER_YEAR * analysis.node_q - cut_days
    worst, consumers = worst_pipes(analysis), network.consumers
    reasons = []
    for node in range(len(network.nodes)):
        own = network.nodes.min_head_m[node]
        if network.nodes.kind[node] != NodeKind.JUNCTION and not cut_days[node] > 0:
            phrases = [tr("a source")]
        elif not structure.supplied[node]:
            phrases = [tr("no path to a source, even when nothing fails")]
        elif total is not None and total.always_short[node]:
            phrases = [tr("outside the pressure limits even when nothing fails")]
        elif not consumers[node] and network.nodes.kind[node] == NodeKind.JUNCTION:
            phrases = [tr("draws no water")]
        else:
            phrases = [tr("cut off {time} a year").format(time=duration(cut_days[node]))]
            if low_days[node] > 0.01 * cut_days[node]:
                head = pressure(analysis.min_pressure_m if np.isnan(own) else own, units)
                text = tr("short of {head} for another {time}")
                phrases.append(text.format(head=head, time=duration(low_days[node])))
            if worst[node]:
                phrases.append(tr("hit hardest by {link}").format(link=worst[node]))
        reasons.append(_sentence(phrases))
    return reasons


def worst_pipes(analysis: Analysis) -> list[str]:
    """For each node, the id of the feature whose outage harms it most, or nothing."""
    network = analysis.network
    if analysis.outages is None:
        return [""] * len(network.nodes)
    ids = np.append(network.link_table["link_id"].to_numpy(object)[network.links.feature], "")
    return list(ids[analysis.outages.node_worst_link])


def duration(days: float) -> str:
    """A span of time in the unit that suits it."""
    if days >= 1:
        return tr("{n} days").format(n=f"{days:.1f}" if days < 10 else f"{days:.0f}")
    if days >= 1 / 24:
        return tr("{n:.1f} hours").format(n=days * 24)
    minutes = days * 24 * 60
    return tr("{n:.0f} min").format(n=minutes) if minutes >= 1 else tr("under a minute")


def _percent(share: float) -> str:
    return number(float(f"{100 * share:.2g}"))


def _sentence(phrases: list[str]) -> str:
    text = "; ".join(phrases)
    return text[:1].upper() + text[1:]
