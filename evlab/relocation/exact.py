"""Each epoch solved to a proven gap: the optimality benchmark, and method `auto`."""

import numpy as np

from evlab.budget import Budget, proof_margin, relative_gap
from evlab.realtime.chains import Chains, as_dispatch, carried_over, no_chains
from evlab.realtime.pricing import Priced
from evlab.realtime.state import Dispatch, Orders, State
from evlab.relocation.packing import TOLERANCE, Relaxation, best_of_pool

ROUNDS = 200  # of column generation
FIRST_COLUMNS, MOST_COLUMNS = 15_000, 1_000_000  # of an enumeration
# These are in units of an order's mean gain.
CROWDING = np.array([0.0, 0.1, 0.3])  # see `Priced.trace`
KEPT, FIRST_REGRET = 0.05, 0.3  # what a chain may lose to be carried over, and to be enumerated


class Exact:
    """A policy. If `patient`, a relocation waits as long as its chain allows."""

    def __init__(self, budget: Budget, gap: float, patient: bool) -> None:
        self._budget, self._gap, self._patient = budget, gap, patient
        self._before: tuple[Chains, Orders] | None = None
        self.kpis = {"largest_epoch_gap": 0.0}

    def __call__(self, state: State) -> Dispatch:
        best, bound = self.optimise(state) if len(state.orders.row) else (no_chains(), 0.0)
        gap = min(1.0, _gap(state, best.value.sum(), bound))
        self.kpis["largest_epoch_gap"] = max(self.kpis["largest_epoch_gap"], gap)
        return as_dispatch(state, best, self._patient)

    def optimise(self, state: State) -> tuple[Chains, float]:
        """The best packing found, and a bound on (4.7).

        At any prices, a packing is worth their bound less the *regret* of its chains, which is
        what each gains less than its vehicle's best. So chains of small regret settle the matter.
        """
        relaxation, money = Relaxation(state), float(np.abs(state.orders.gain).mean())
        if self._before is not None:
            relaxation.enter(carried_over(*self._before, state))
        priced, relaxed = self._generate(state, relaxation, money)
        kept = relaxation.columns.take(relaxation.reduced(relaxation.columns) > -KEPT * money)
        best, bound = relaxation.dive(no_chains()), relaxed
        slack = self._gap * abs(relaxed - state.orders.penalty.sum()) * 0.9
        regret, most = FIRST_REGRET * money, FIRST_COLUMNS
        while (
            _gap(state, best.value.sum(), bound) > self._gap
            and most <= MOST_COLUMNS
            and self._budget.seconds_left
        ):
            pool, regret = _near_best(priced, min(regret, relaxed - best.value.sum() - slack), most)
            relaxation = Relaxation(state)
            relaxation.enter(kept)
            found, proved = best_of_pool(
                pool.join(kept), relaxation, self._budget, slack, most // 5, relaxed - regret
            )
            best, bound = max(best, found, key=lambda each: each.value.sum()), min(bound, proved)
            regret, most = 2 * regret + TOLERANCE, 2 * most
        self._before = best.join(kept), state.orders
        return best, max(bound, best.value.sum())

    def _generate(self, state: State, relaxation: Relaxation, money: float) -> tuple[Priced, float]:
        """Column generation. Returns the last prices, and the bound that they prove."""
        orders, vehicles = relaxation.shape
        for turn in range(self._budget.work_limit or ROUNDS):
            prices = relaxation.duals[:orders].clip(0)
            priced = Priced(state, prices)
            bound = float(prices.sum() + priced.best.sum())
            found = priced.trace(np.roll(np.arange(vehicles), 7 * turn), CROWDING * money)
            self._budget.check()
            entered = relaxation.enter(found.take(relaxation.reduced(found) > TOLERANCE))
            if not entered or not self._budget.seconds_left:
                break
        return priced, bound


def _near_best(priced: Priced, regret: float, most: int) -> tuple[Chains, float]:
    """All chains within `regret` of their vehicle's best, or within the part of it that fits."""
    for share in 0.7 ** np.arange(12):
        if (chains := priced.within(share * regret, most)) is not None:
            return chains, share * regret
    return no_chains(), 0.0


def _gap(state: State, value: float, bound: float) -> float:
    """On the profit (4.3), which is (4.7) less all penalties."""
    penalties = state.orders.penalty.sum()
    proven = bound - value <= proof_margin(value)
    return 0.0 if proven else float(relative_gap(value - penalties, bound - penalties))
