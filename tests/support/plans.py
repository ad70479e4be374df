"""Small planning problems, and their best plans found by trying every one.

Costs, the building of works and the loss are all worked out here from the manual's rules, with
no code of the planner's.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netrel_plugin.network.layer import Layer
from netrel_plugin.planning.reinforce.options import ReinforceOptions
from netrel_plugin.tools.reinforce import reinforce
from tests.support.graphs import network_of

METRE, VALVE, SITE, LINING, NEW_RATE = 100.0, 8000.0, 2000.0, 0.6, 0.05
PRICES = {
    "pipe_costs": str(METRE),
    "valve_cost": VALVE,
    "site_cost": SITE,
    "renewal_cost": 100 * LINING,
    "new_fail_rate": NEW_RATE,
}
M3Y_PER_LS = 3.6 * 8760


@dataclass
class Problem:
    """Pipes are (start, end, metres, failure rate), candidates (start, end, metres)."""

    pipes: list
    demand: list
    candidates: list
    valves: list | None
    budget: float

    def solve(self, **options):
        start, end, length, rate = map(list, zip(*self.pipes, strict=True))
        edges = list(zip(start, end, strict=True))
        network = network_of(
            edges, demand=self.demand, valves=self.valves, length_m=length, fail_rate=rate
        )
        rows = [(f"C{i}", f"N{a}", f"N{b}", m) for i, (a, b, m) in enumerate(self.candidates)]
        table = pd.DataFrame(rows, columns=["link_id", "from_node", "to_node", "length_m"])
        chosen = ReinforceOptions(**{"budget": self.budget, **PRICES, **options})
        return reinforce(network, chosen, candidates=Layer("new", table) if rows else None)

    def costs(self):
        """Each possible work, as (kind, id), with its cost."""
        found = {}
        for i, (start, end, length, _) in enumerate(self.pipes):
            lacking = [n for n in (start, end) if self.valves and (i, n) not in self.valves]
            found["renew", f"P{i}"] = SITE + LINING * METRE * length
            found["twin", f"P{i}-twin"] = SITE + METRE * length + VALVE * (2 + len(lacking))
            found |= {("valve", f"P{i}@N{node}"): SITE + VALVE for node in lacking}
        for i, (_, _, length) in enumerate(self.candidates):
            found["link", f"C{i}"] = SITE + METRE * length + 2 * VALVE
        return found

    def loss(self, works=()):
        """Expected m³ a year cut off with these works built, summed over every state."""
        pipes, valves = list(self.pipes), set(self.valves or ())
        for i, (start, end, length, _) in enumerate(self.pipes):
            if ("renew", f"P{i}") in works:
                pipes[i] = (start, end, length, NEW_RATE)
            twinned = ("twin", f"P{i}-twin") in works
            pipes += [(start, end, length, NEW_RATE)] * twinned
            valves |= {(i, n) for n in (start, end) if twinned or ("valve", f"P{i}@N{n}") in works}
        pipes += [
            (*c, NEW_RATE) for i, c in enumerate(self.candidates) if ("link", f"C{i}") in works
        ]
        count, old = len(pipes), len(self.pipes)
        down = (np.arange(2**count)[None] >> np.arange(count)[:, None] & 1).astype(bool)
        q = np.array([[1 - (1 - rate * 72 / 8760) ** (m / 1000)] for _, _, m, rate in pipes])
        chance = np.where(down, q, 1 - q).prod(axis=0)
        shut = np.zeros((len(self.demand), 2**count), dtype=bool)
        bare = [(i, n) for i in range(old) for n in pipes[i][:2] if (i, n) not in valves]
        for i, node in bare * old if self.valves else ():
            down[i] = shut[node] = down[i] | shut[node]
        wet = np.zeros_like(shut)
        wet[0] = ~shut[0]
        for i in list(range(count)) * (len(self.demand) - 1):
            for a, b in (pipes[i][:2], pipes[i][1::-1]):
                wet[b] |= wet[a] & ~down[i] & ~shut[b]
        return M3Y_PER_LS * float(np.array(self.demand) @ ~wet @ chance)

    def best_gain(self):
        """No work does harm, so only the plans with no room for another need be tried."""
        costs = self.costs()
        works = sorted(costs, key=costs.get, reverse=True)

        def full(plan, rest, left):
            if all(costs[work] > left for work in works if work not in plan):
                yield plan
            for place, work in enumerate(rest):
                if costs[work] <= left:
                    yield from full(plan | {work}, rest[place + 1 :], left - costs[work])

        return self.loss() - min(map(self.loss, full(frozenset(), works, self.budget)))


def random_problem(seed, nodes=6):
    """A tree with up to three loops, three candidates and uneven demands; some have valves."""
    random = np.random.default_rng(seed)
    edges = [(int(random.integers(max(0, node - 3), node)), node) for node in range(1, nodes)]
    spare = [(a, b) for b in range(nodes) for a in range(b) if (a, b) not in edges]
    spare = [spare[i] for i in random.permutation(len(spare))]
    edges += spare[3 : 3 + int(random.integers(0, 4))]
    pipes = [(*edge, random.uniform(150, 1200), random.uniform(0.2, 3)) for edge in edges]
    candidates = [(*edge, random.uniform(100, 1500)) for edge in spare[:3]]
    demand = [0.0, *random.lognormal(0, 1, nodes - 1)]
    valves = None
    if seed % 3 == 2:
        valves = [(i, n) for i, edge in enumerate(edges) for n in edge if random.random() < 0.65]
    budget = random.uniform(30e3, 110e3) if valves else random.uniform(50e3, 260e3)
    return Problem(pipes, demand, candidates, valves or None, budget)


def works_of(result):
    """The plan as a list of (kind, id)."""
    plan = result.tables["plan"]
    return list(zip(plan["work"], plan["work_id"], strict=True))
