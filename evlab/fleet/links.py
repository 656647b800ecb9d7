"""The network of the printed models: which rental may follow which."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.fleet.charging import make_drivable
from evlab.fleet.instance import SLACK, Instance
from evlab.fleet.quantities import DEPOT, Quantities
from evlab.fleet.visits import Chain, apart, end_to_end


class Links(NamedTuple):
    """The set A^r, and the big numbers of (17) and (18)."""

    before: Ints  # i
    after: Ints  # j
    minutes: Floats  # t_ij
    energy: Floats  # l_ij
    cost: Floats  # RC_ij
    big_charge: float  # M_1
    big_minutes: float  # M_2


def find_links(instance: Instance) -> Links:
    """Conditions (4)-(6), with the minimum charge that the paper leaves out of them."""
    pairs = np.ix_(instance.destination, instance.origin)
    minutes, energy = instance.relocation_minutes[pairs], instance.relocation_energy[pairs]
    idle = instance.start - instance.end[:, None] - minutes
    on_departure = 1 - instance.energy[:, None] - energy + instance.charge_rate * idle
    before, after = np.nonzero(
        (idle >= -SLACK) & (on_departure >= instance.energy + instance.return_soc - SLACK)
    )
    full_charge = 1 / instance.charge_rate
    return Links(
        before,
        after,
        minutes[before, after],
        energy[before, after],
        instance.relocation_cost[pairs][before, after],
        big_charge=1 + energy[before, after].max(initial=0),
        # The printed M_2 can cut off plans when all rentals leave within one charging time.
        big_minutes=max(np.ptp(instance.start), full_charge) + full_charge,
    )


def link_amounts(instance: Instance, links: Links, of: Quantities) -> csr_array:
    """What each z, and then each x, adds to the quantities. The dummy node's links come first."""
    count = len(instance.row)
    before, after = (
        np.append(np.full(count, DEPOT), links.before),
        np.append(np.arange(count), links.after),
    )
    quantities = np.append(instance.row, of.arrival(instance, before, after))
    entries = np.ones(len(quantities)), quantities, np.arange(len(quantities) + 1)
    return csr_array(entries, shape=(len(quantities), of.size))


def follow_links(instance: Instance, links: Links, opens: Floats, used: Floats) -> list[Chain]:
    """The chains of a solution x, without any rental that only a solver's tolerance let in."""
    successor = dict(
        zip(links.before[used > 0.5].tolist(), links.after[used > 0.5].tolist(), strict=True)
    )
    chains = [[rental] for rental in np.flatnonzero(opens > 0.5).tolist()]
    for chain in chains:
        while chain[-1] in successor:
            chain.append(successor[chain[-1]])
    return apart(*make_drivable(instance, *end_to_end(chains)))
