"""Taking links and nodes of an EPANET project out of service, and putting them back exactly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...network.arrays import Bools, Ints
from .codes import JUNCTION, MISSING, RULE_CLOSED, Count, LinkType, LinkValue, NodeValue
from .epanet import Project

_LOWLEVEL = 0
_RULE_NODE, _RULE_LINK = 6, 7
_HEAD, _GRADE, _LEVEL, _PRESSURE = 1, 2, 3, 4  # what a rule asks of a node
_FRESH_FLOWS = 10  # EN_INITFLOW: forget the last run's flows, and save no file
_DRAIN = 1e-3  # an emitter coefficient that keeps a dry node's pressure at zero

Change = Callable[[], None]


@dataclass(frozen=True)
class Trigger:
    """A head at a node at which a control or rule acts on some links."""

    node: int
    head_m: float  # NaN where a rule watches something else there
    links: tuple[int, ...]
    sides: tuple[int, ...]  # from where the head must come for it to act: 1 above, -1 below
    may_close: bool  # or throttle; false where it only opens a pipe or starts a pump


class Closures:
    """Closes links and dries nodes, by the engine's numbers, while the solver is open.

    Only the running status of a link is set, which the next initialisation resets, so a valve
    keeps its setting. Everything else that is changed is recorded and undone by `start`. A value
    that passes through the engine's unit conversion is written once at the outset, so that it is
    the same to the last bit before and after any outage.
    """

    def __init__(self, project: Project) -> None:
        self._project = project
        links, nodes = range(1, project.count(Count.LINKS) + 1), project.count(Count.NODES)
        self.kinds: Ints = np.array([project.ask("getlinktype", k, returns="i")[0] for k in links])
        self.ends: Ints = (
            np.array([project.ask("getlinknodes", k, returns="ii") for k in links]) - 1
        )
        self.junctions = sum(
            project.ask("getnodetype", n + 1, returns="i")[0] == JUNCTION for n in range(nodes)
        )
        self.controlled: Bools = np.zeros(len(links), dtype=bool)
        self.sensors: Bools = np.zeros(nodes, dtype=bool)  # nodes that a control or rule watches
        self.watched: Bools = np.zeros(len(links), dtype=bool)  # links that a rule watches
        self.triggers: list[Trigger] = []
        self._of_link: dict[int, list[tuple[Change, Change]]] = defaultdict(list)
        self._undo: list[Change] = []
        self._plain: frozenset[int] = frozenset()  # check valves that are plain pipes for now
        self._leaking: Bools = np.zeros(len(links), dtype=bool)

        project.call("addpattern", b"~dry")
        self._dry_pattern = project.count(Count.PATTERNS)
        project.call("setpatternvalue", self._dry_pattern, 1, 0.0)
        self._emitters = project.node_values(NodeValue.EMITTER)
        for node in np.flatnonzero(self._emitters):
            project.set_node(node, NodeValue.EMITTER, self._emitters[node])
        self._find_controls()
        self._find_rules()
        self._find_link_values()
        self.sensors[[trigger.node for trigger in self.triggers]] = True

    def _find_controls(self) -> None:
        project = self._project
        for number in range(1, project.count(Count.CONTROLS) + 1):
            kind, link, setting, node, level = project.ask("getcontrol", number, returns="iidid")
            enabled = project.ask("getcontrolenabled", number, returns="i")[0]
            switch = partial(project.call, "setcontrolenabled", number)
            if 0 < node <= self.junctions:
                # The solver obeys a control on a junction's pressure even when it is disabled.
                change = partial(project.call, "setcontrol", number, kind)
                off = partial(change, 0, setting, node, level)
                on = partial(change, link, setting, node, level)
                (on if enabled else off)()
            else:
                off, on = partial(switch, 0), partial(switch, 1)
            if enabled:
                self._of_link[link - 1].append((off, on))
                self.controlled[link - 1] = True
                if node > 0:
                    opens = self.kinds[link - 1] <= LinkType.PUMP and setting >= 1
                    variable = _PRESSURE if node <= self.junctions else _LEVEL
                    head_m = self._head_m(node - 1, variable, level)
                    sides = (1,) if kind == _LOWLEVEL else (-1,)
                    self.triggers.append(Trigger(node - 1, head_m, (link - 1,), sides, not opens))

    def _head_m(self, node: int, variable: int, value: float) -> float:
        project = self._project
        elevation = project.node_value(node, NodeValue.ELEVATION)
        heads = {
            _HEAD: value,
            _GRADE: value,
            _LEVEL: elevation + value,
            _PRESSURE: elevation + value * project.pressure_m / project.length_m,
        }
        return heads.get(variable, np.nan) * project.length_m

    def _find_rules(self) -> None:
        """A rule goes on acting on its other links, so only its actions are replaced."""
        project = self._project
        for rule in range(1, project.count(Count.RULES) + 1):
            premises, thens, elses, _ = project.ask("getrule", rule, returns="iiid")
            links = []
            for branch, count in (("thenaction", thens), ("elseaction", elses)):
                for action in range(1, count + 1):
                    link, status, setting = project.ask("get" + branch, rule, action, returns="iid")
                    change = partial(project.call, "set" + branch, rule, action, link)
                    self._of_link[link - 1].append(
                        (partial(change, RULE_CLOSED, MISSING), partial(change, status, setting))
                    )
                    links.append(link - 1)
            self.controlled[links] = True
            for premise in range(1, premises + 1):
                found = project.ask("getpremise", rule, premise, returns="iiiiiid")
                _, kind, number, variable, _, _, value = found
                if kind == _RULE_NODE:
                    head_m = self._head_m(number - 1, variable, value)
                    self.triggers.append(Trigger(number - 1, head_m, tuple(links), (1, -1), True))
                elif kind == _RULE_LINK:
                    self.watched[number - 1] = True

    def _find_link_values(self) -> None:
        """A speed pattern would restart a closed pump, and a closed pipe would go on leaking."""
        for what in (LinkValue.PATTERN, LinkValue.LEAK_AREA, LinkValue.LEAK_EXPANSION):
            values = self._project.link_values(what)
            for link in np.flatnonzero(values).tolist():
                change = partial(self._project.set_link, link, what)
                change(0.0)
                change(values[link])
                self._of_link[link].append((partial(change, 0.0), partial(change, values[link])))
                self.controlled[link] |= what == LinkValue.PATTERN
                self._leaking[link] |= what != LinkValue.PATTERN

    def remove(self, links: Ints, nodes: Ints) -> None:
        """Close links and dry nodes for good, before the solver is opened."""
        self.suspend(links, nodes)
        for link in links.tolist():
            if self.kinds[link] == LinkType.CVPIPE:
                self._project.set_pipe_kind(link, LinkType.PIPE)
                self.kinds[link] = LinkType.PIPE
            self._project.set_link(link, LinkValue.INITSTATUS, 0)
        self.controlled[links] = False
        self._undo.clear()

    def start(self, links: Ints, nodes: Ints) -> None:
        """Undo the last outage, and begin a run with ``links`` suspended and ``nodes`` dry."""
        while self._undo:
            self._undo.pop()()
        # A check valve cannot be closed until it is made a plain pipe.
        plain = frozenset(links[self.kinds[links] == LinkType.CVPIPE].tolist())
        if plain != self._plain:
            self._project.call("closeH")
            for link in plain ^ self._plain:
                self._project.set_pipe_kind(
                    link, LinkType.PIPE if link in plain else LinkType.CVPIPE
                )
            self._plain = plain
            self._project.open_solver()
        self.suspend(links, nodes)
        self._project.call("initH", _FRESH_FLOWS)

    def needs_start(self, links: Ints) -> bool:
        """Whether these links cannot be suspended in mid-run: check valves and leaking pipes."""
        return bool(((self.kinds[links] == LinkType.CVPIPE) | self._leaking[links]).any())

    def close(self, links: Ints) -> None:
        """Close suspended links, from this instant on."""
        for link in links.tolist():
            self._project.set_link(link, LinkValue.STATUS, 0)

    def suspend(self, links: Ints, nodes: Ints) -> None:
        """Keep anything from opening ``links``, and stop all flow out of or into ``nodes``."""
        project = self._project
        for link in links.tolist():
            for off, on in self._of_link.get(link, ()):
                off()
                self._undo.append(on)
        for node in nodes[nodes < self.junctions].tolist():
            for k in range(1, project.ask("getnumdemands", node + 1, returns="i")[0] + 1):
                pattern = project.ask("getdemandpattern", node + 1, k, returns="i")[0]
                project.call("setdemandpattern", node + 1, k, self._dry_pattern)
                self._undo.append(partial(project.call, "setdemandpattern", node + 1, k, pattern))
            if self._emitters[node] or self.sensors[node]:
                change = partial(project.set_node, node, NodeValue.EMITTER)
                change(_DRAIN * self.sensors[node])
                self._undo.append(partial(change, self._emitters[node]))
