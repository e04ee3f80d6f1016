"""Tries or excludes every design of the grid, where the measure is monotone in some of the parameters.

No design in a box is then better than one of its corners, nor cheaper than interval arithmetic allows.
"""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from arcade.studies.optimization.axes import Places, moved, places_of
from arcade.studies.optimization.goal import Trial
from arcade.studies.optimization.trials import Trials

_BATCH = 64
# Prices that are closer, relatively, count as equal: their bounds are rounded outwards.
_SAME_PRICE = 1e-12


class Box(NamedTuple):
    low: Places
    high: Places


class Trends:
    """How the measure has been seen to follow each parameter, between designs that differ in no other."""

    def __init__(self, trials: Trials, proved: Mapping[int, int]) -> None:
        self._trials, self._read = trials, 0
        self._lines: dict[Places, list[tuple[int, Trial]]] = defaultdict(list)
        self._seen = [{proved[index]} if index in proved else set() for index in range(len(trials.axes))]
        self.with_result: list[tuple[Places, Trial]] = []

    def directions(self) -> tuple[int, ...]:
        """1 if a rise never did harm, else -1 if it never helped, else 0."""
        for trial in islice(self._trials.tried.values(), self._read, None):
            if trial.result and (places := places_of(self._trials.axes, trial.design)):
                self._note(places, trial)
        self._read = len(self._trials.tried)
        return tuple(sum(seen) if seen else 1 for seen in self._seen)

    def _note(self, places: Places, trial: Trial) -> None:
        self.with_result.append((places, trial))
        for index, place in enumerate(places):
            line = self._lines[moved(places, index, -1)]
            line.insert(at := bisect(line, place, key=lambda entry: entry[0]), (place, trial))
            for (_, lower), (_, upper) in pairwise(line[max(0, at - 1) : at + 2]):
                if upper.levels[1] < lower.levels[0]:
                    self._seen[index].add(1)
                elif lower.levels[1] < upper.levels[0]:
                    self._seen[index].add(-1)


class BranchAndBound:
    def __init__(self, trials: Trials, trends: Trends) -> None:
        self._trials, self._trends, self._directions = trials, trends, trends.directions()
        self._signs = np.array(self._directions)
        # Of the designs with a result, those that exclude others and those that do not.
        self._poor = self._good = np.zeros((0, len(self._signs)), dtype=np.int64)

    def run(self) -> bool:
        """False if it gave up, since a design broke one of the trends."""
        trials = self._trials
        root = self._narrowed(Box((0,) * len(trials.axes), tuple(len(axis) - 1 for axis in trials.axes)))
        stack = [root] if root else []
        while stack and self._trends.directions() == self._directions:
            self._sort_results()
            waiting: list[tuple[Box, Places]] = []
            while stack and len(waiting) < _BATCH:
                trials.tick()
                if not (box := self._affordable(stack.pop())):
                    continue
                corner = self._corner(box)
                if corner and self._is_below(corner, self._poor):
                    continue
                if not corner or (box.low != box.high and self._is_below(corner, self._good, -1)):
                    stack += self._parts(box)
                else:
                    waiting.append((box, corner))
            found = trials.on_grid(corner for _, corner in waiting)
            for (box, _), trial in reversed(list(zip(waiting, found, strict=True))):
                if box.low != box.high and not self._excludes(trial, box):
                    stack += self._parts(box)
        return self._trends.directions() == self._directions

    def _sort_results(self) -> None:
        trials, width = self._trials, len(self._signs)
        poor = [places for places, trial in self._trends.with_result if self._excludes(trial)]
        good = [p for p, trial in self._trends.with_result if trial.meets and trials.goal.target]
        if len(trials.price.reads) < width:  # A corner that meets the target may still lose a tie.
            good = []
        self._poor, self._good = (np.array(rows, dtype=np.int64).reshape(-1, width) for rows in (poor, good))

    def _excludes(self, corner: Trial, box: Box | None = None) -> bool:
        """Whether no design that is no better can win; in the box, if there is one."""
        best, goal = self._trials.best, self._trials.goal
        if not corner.result:
            return False
        is_no_better = corner.levels[0] > best.level or (
            corner.level >= best.level and not corner.result.interval
        )
        if not best.meets:
            return is_no_better and not corner.may_meet
        if not corner.may_meet:
            return True
        if not is_no_better or goal.side != goal.sense:
            return False
        if box is None:
            return not self._trials.price.reads
        least = self._trials.price.bounds(np.array([box.low]), np.array([box.high]))[0][0]
        return bool(least >= best.price - _SAME_PRICE * abs(best.price))

    def _is_below(self, places: Places, others: np.ndarray, sign: int = 1) -> bool:
        """Whether the trends make it no better than one of the others; or with -1, no worse."""
        gaps = others - np.array(places)
        return bool(np.where(self._signs, sign * self._signs * gaps >= 0, gaps == 0).all(axis=1).any())

    def _corner(self, box: Box) -> Places | None:
        """The best design of the box, if the trends tell."""
        ends = list(zip(self._directions, *box, strict=True))
        if all(way or low == high for way, low, high in ends):
            return tuple(high if way > 0 else low for way, low, high in ends)
        return None

    def _affordable(self, box: Box) -> Box | None:
        """Without the values at its sides at which every design costs too much."""
        reads = self._trials.price.reads
        if not reads or not self._trials.best.meets:
            return box
        counts = [box.high[index] - box.low[index] + 1 for index in reads]
        lows, highs = (np.tile(ends, (sum(counts), 1)) for ends in box)
        places = np.concatenate([np.arange(box.low[index], box.high[index] + 1) for index in reads])
        cells = np.arange(len(places)), np.repeat(reads, counts)
        lows[cells] = highs[cells] = places
        fits, start = self._trials.price.bounds(lows, highs)[0] <= self._trials.limit, 0
        for index, count in zip(reads, counts, strict=True):
            kept = places[start : start + count][fits[start : start + count]]
            if not len(kept):
                return None
            box = Box(moved(box.low, index, int(kept[0])), moved(box.high, index, int(kept[-1])))
            start += count
        return box

    def _narrowed(self, whole: Box) -> Box | None:
        """Without the values that fall short even with all else at its best. Found by bisection."""
        box, before = self._affordable(whole), None
        while box and box != before and (corner := self._corner(box)):
            if self._excludes(self._trials.on_grid([corner])[0], box):
                return None
            before = box
            for index, way in enumerate(self._directions):
                if not (box and (corner := self._corner(box))):
                    break
                poor, good = box.low[index] - 1 if way > 0 else box.high[index] + 1, corner[index]
                middle = poor + way
                while way and abs(good - poor) > 1:
                    (trial,) = self._trials.on_grid([moved(corner, index, middle)])
                    poor, good = (middle, good) if self._excludes(trial) else (poor, middle)
                    middle = (poor + good) // 2
                box = self._affordable(_with(box, index, good, corner[index]))
        return box

    def _parts(self, box: Box) -> list[Box]:
        """Two, the one to search first last. The cut is where it raises the price of a part the most."""
        wide = [index for index, (low, high) in enumerate(zip(*box, strict=True)) if low < high]
        cuts = []
        for index in [index for index in wide if not self._directions[index]] or wide:
            way, low, high = self._directions[index], box.low[index], box.high[index]
            # The worst values go apart, since those are the likeliest to be excluded.
            size = (high - low) // (4 if way else 2)
            worst, best, way = (high, low, -1) if way < 0 else (low, high, 1)
            cut = worst + way * size
            cuts.append([_with(box, index, cut + way, best), _with(box, index, worst, cut)])
        ends = np.array(cuts).reshape(-1, 2, len(box.low))
        least = self._trials.price.bounds(ends[:, 0], ends[:, 1])[0].reshape(-1, 2)
        chosen = int(least.max(axis=1).argmax())
        return cuts[chosen][:: -1 if least[chosen, 0] <= least[chosen, 1] else 1]


def _with(box: Box, index: int, one: int, other: int) -> Box:
    return Box(moved(box.low, index, min(one, other)), moved(box.high, index, max(one, other)))
