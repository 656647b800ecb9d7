"""What a vehicle does next, as one number: stays come first, then relocations, then trips."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Ints
from evlab.engines.network.network import Network


class Codes(NamedTuple):
    """A stay is its charger type, plus `types` for each level that it forgoes."""

    types: int
    first_relocation: int  # plus the destination
    first_trip: int  # plus the trip's position


class Moves(NamedTuple):
    """Each of the last four has a meaning only for moves of its own kind."""

    is_stay: Flags
    is_relocation: Flags
    is_trip: Flags
    charger: Ints
    forgone: Ints  # levels that a stay could gain, and does not
    destination: Ints
    trip: Ints


def codes_of(network: Network) -> Codes:
    stations, types = network.chargers.shape
    stays = types * (1 + int(most_forgone(network).max()))
    return Codes(types, stays, stays + stations)


def most_forgone(network: Network) -> Ints:
    """By charger type and level."""
    gains = network.charged - np.arange(network.full + 1)
    return gains if network.throttled else np.zeros_like(gains)


def decode(network: Network, move: Ints) -> Moves:
    codes = codes_of(network)
    is_stay, is_trip = move < codes.first_relocation, move >= codes.first_trip
    return Moves(
        is_stay=is_stay,
        is_relocation=~is_stay & ~is_trip,
        is_trip=is_trip,
        charger=move % codes.types,
        forgone=move // codes.types,
        destination=move - codes.first_relocation,
        trip=move - codes.first_trip,
    )
