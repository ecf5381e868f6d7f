"""How much work of each kind fits the budget.

The search goes in rounds of growing size. A round is one population, or in a decomposed problem one
for each region. The best tour gains from a round while it runs, so a forecast that proves too bold
loses only the round's last and smallest gains.
"""

import math

from dfoa.core.budget import Budget

_LEAST_FIRST_ROUND, _LEAST_LATER_ROUND = 3, 6  # with fewer tours, kicks do more good
_FIRST_TOURS, _GROWTH, _AMPLE = 16, 1.5, 8  # rounds grow so while `_AMPLE` of them would fit
_TRIAL_SHARE = 0.2
_MOST_TOURS, _MOST_NODES_IN_A_POPULATION = 600, 20_000_000  # 20 bytes each
_LEAST_TOURS_FOR_ASCENT = 30

_MOST_NODES_WHOLE = 15_000
_SECONDS_FOR_THAT_SIZE = 15  # a larger problem stays whole if its time grows with the 4th power
_SHARE_THAT_HALVES_THE_SIZE = 0.015  # of a tour's weight, in long edges

_SHARE_OF_TIME_LEFT = 0.9
_SEARCH_TO_PREPARATION = 2.5
_SLOWING_A_NODE, _MOST_SLOWING = 1.6e-5, 0.25  # time for a tour grows as this power of their number
_REPORT_INTERVAL = 3e-6  # for each node; about 50 times what a report takes
_SECONDS_A_PAUSE = 0.005  # stands in for the clock


class Schedule:
    """Without a time limit, or with a bound on generations, no answer depends on the clock."""

    def __init__(self, size: int, budget: Budget, population: int, *, has_own_bound: bool) -> None:
        self.size, self.budget, self.population = size, budget, population
        self.is_timed = budget.time_limit is not None and not has_own_bound
        self._tours_allowed = math.inf if has_own_bound else min(max(10, 500_000 // size), 250)
        self._last_round = 0
        self._measured_tours, self._seconds_a_node = 1.0, 1.0
        self._last_report, self._pauses = -math.inf, 0

    def record(self, tours: int, nodes: int, seconds: float, trust: float = 1) -> None:
        """Move the forecast by the share `trust` towards what a population has just taken."""
        expected = self._seconds_a_node * math.pow(tours / self._measured_tours, _power(nodes))
        self._seconds_a_node = (1 - trust) * expected + trust * max(seconds, 1e-6) / nodes
        self._measured_tours = tours

    def is_hurried(self) -> bool:
        """Whether a deep search for the first tour may not end, by the time taken to prepare."""
        return (
            self.is_timed and self.budget.remaining < _SEARCH_TO_PREPARATION * self.budget.elapsed
        )

    def takes_whole(self, share_in_long_edges: float) -> bool:
        """One population takes more than linear time, but regions hardly change long edges.

        A new link between two clusters pays only once the paths through both have adapted to it.
        """
        if self.size <= _MOST_NODES_WHOLE:
            return True
        size = self.size / (1 + share_in_long_edges / _SHARE_THAT_HALVES_THE_SIZE)
        needed = _SECONDS_FOR_THAT_SIZE * (size / _MOST_NODES_WHOLE) ** 4
        return self.is_timed and (self.budget.time_limit or 0) >= needed

    def tours_in(self, seconds: float, nodes: float, nodes_at_once: float) -> float:
        """The size of the populations that can cover so many nodes in this time."""
        ratio = max(seconds, 0) / (nodes * self._seconds_a_node)
        return self._measured_tours * math.pow(ratio, 1 / _power(nodes_at_once))

    def affordable(self, nodes: float, nodes_at_once: float) -> float:
        """The tours of a round that would take all that is left."""
        if not self.is_timed:
            return self._tours_allowed
        return self.tours_in(_SHARE_OF_TIME_LEFT * self.budget.remaining, nodes, nodes_at_once)

    def next_round(self, affordable: float, nodes_at_once: float) -> int:
        """Its number of tours, or 0 if no more rounds fit."""
        is_first, wanted = not self._last_round, max(_FIRST_TOURS, _GROWTH * self._last_round)
        if affordable >= _AMPLE * wanted:
            tours = wanted
        elif self._wants_a_trial(affordable):
            tours = _TRIAL_SHARE * affordable
        else:  # One large population beats several small ones, up to a size that grows with n.
            tours = min(affordable, max(wanted, 30 + self.size / 15))
        count = round(min(tours, _MOST_TOURS, _MOST_NODES_IN_A_POPULATION / nodes_at_once))
        if self.population:
            count = self.population if is_first or affordable >= self.population else 0
        elif count < (_LEAST_FIRST_ROUND if is_first else _LEAST_LATER_ROUND):
            count = 0
        self._last_round = count
        self._tours_allowed -= count
        return count

    def ascent_steps(self, tours: float) -> int:
        """For a search of so many tours; 0 if an ascent would not pay, or would delay the trial."""
        if tours < _LEAST_TOURS_FOR_ASCENT:
            return 0
        if self._wants_a_trial(tours) and _TRIAL_SHARE * tours < _FIRST_TOURS:
            return 0
        return int(min(max(120, 1.5 * tours), 600 if self.is_timed else 150))

    def kicks(self, tours: int, nodes: int) -> float:
        """The steps of polishing after a population. On large problems, more tours do more good."""
        return min(max(1, 12_000 / self.size), 4) * nodes * min(tours, 60)

    def is_report_due(self) -> bool:
        """A large tour takes long to pass on. Reports come ever closer as the time runs out."""
        self._pauses += 1
        now = self.budget.elapsed if self.is_timed else _SECONDS_A_PAUSE * self._pauses
        left = self.budget.remaining
        if now - self._last_report < min(_REPORT_INTERVAL * self.size, left):
            return False
        self._last_report = now
        return True

    def _wants_a_trial(self, affordable: float) -> bool:
        """A small first round gives a good tour early, and shows how large the next can be."""
        is_first = self.is_timed and not self._last_round
        return is_first and _TRIAL_SHARE * affordable >= _LEAST_FIRST_ROUND


def _power(nodes: float) -> float:
    """A larger population takes more generations, the more so on a large problem."""
    return 1 + min(_MOST_SLOWING, _SLOWING_A_NODE * nodes)
