"""The constraints that tie the vehicles together, as named blocks of one sparse matrix."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.linear import number_blocks
from evlab.engines.network.network import Network
from evlab.engines.network.quantities import Quantities, asset_limits, quantities_of, unit_profits
from evlab.engines.sparse import with_long_indices


class Rows(NamedTuple):
    """The model max `amounts @ profit + fixed_profit` with `lower <= amounts @ matrix <= upper`."""

    quantities: Quantities
    blocks: dict[str, Ints]  # the numbers of each block's rows
    matrix: csr_array  # by quantity and row
    assets: csr_array  # its first lines
    lower: Floats
    upper: Floats
    packing: Flags  # the rows in which a path can only use room up
    of_assets: Flags  # the rows that no path touches
    profit: Floats
    fixed_profit: float


class Block(NamedTuple):
    """Rows in the shape of `upper`, each the sum of some quantities times their coefficients."""

    matrix: csr_array
    lower: Floats
    upper: Floats


def build_rows(network: Network) -> Rows:
    quantities = quantities_of(network)
    blocks = dict(_blocks(network, quantities))
    matrix = csr_array(hstack([block.matrix for block in blocks.values()]))
    by_paths, count = matrix[quantities.assets :], matrix.shape[1]
    return Rows(
        quantities=quantities,
        blocks=number_blocks(**{name: block.upper.shape for name, block in blocks.items()})[0],
        matrix=with_long_indices(matrix),
        assets=with_long_indices(matrix[: quantities.assets]),
        lower=np.concatenate([block.lower.ravel() for block in blocks.values()]),
        upper=np.concatenate([block.upper.ravel() for block in blocks.values()]),
        packing=np.bincount(by_paths.indices, by_paths.data < 0, count) == 0,
        of_assets=np.bincount(by_paths.indices, minlength=count) == 0,
        profit=unit_profits(network, quantities),
        fixed_profit=0.0 if network.own is None else -network.own.fixed_cost,
    )


def _blocks(network: Network, of: Quantities) -> Iterator[tuple[str, Block]]:
    def block(upper: Any, *terms: tuple[Ints, Any], equal: bool = False) -> Block:
        return _block(of.size, np.asarray(upper, float), terms, equal)

    for name, present in (("start", of.start), ("end", of.end)):  # (31), (34)
        terms = (present[..., None], 1), (of.vehicles[:, None], -1)
        yield name, block(np.zeros(present.shape), *terms, equal=True)

    servable = of.served[network.trips.row]
    yield "trip", block(np.ones(len(servable)), (servable[:, None], 1))  # (10)

    times = np.arange(network.closing)[:, None] + np.arange(network.staff_window)
    in_window = of.relocations[:, times.clip(max=network.closing - 1)], times < network.closing
    yield "staff", block(np.full(of.relocations.shape, network.staff), in_window)  # (11)

    # (7)-(9): an upgrade gives a spot of its own type and takes a regular one.
    types = network.chargers.shape[1]
    converted = of.upgrades[:, None, :], (np.eye(types)[0] - np.eye(types)).T
    # The night's intervals all have the same vehicles on the same chargers, so one stands for all.
    parked = of.parked if network.meter is None else of.parked[:, : network.meter.last_arrival + 1]
    spots = np.broadcast_to(network.chargers, parked.shape)
    yield "spot", block(spots, (parked[..., None], 1), converted)

    yield "asset", block(asset_limits(network)[1], (np.arange(of.assets)[:, None], 1))

    if network.total >= 0:
        yield "total", block(network.total, (of.upgrades.ravel(), 1), equal=True)

    if network.meter is not None:
        limited = np.isfinite(network.meter.most_levels)
        most, charged = network.meter.most_levels[limited], of.charged[..., limited]
        scale = 1 / most.clip(1)
        allowed = np.broadcast_to(most * scale, charged.shape)
        yield "power", block(allowed, (charged[..., None], scale[:, None]))

    if network.own is not None:
        matrix, lower, upper = network.own.matrix, network.own.lower, network.own.upper
        on_power = np.bincount(matrix[of.charged.ravel()].indices, minlength=len(upper)) > 0
        most_gain = (network.charged - np.arange(network.full + 1)).max(initial=1)
        scale = np.where(on_power, 1 / most_gain, 1.0)  # so that an arc adds about 1 at most
        yield "own", Block(csr_array(matrix * scale), lower * scale, upper * scale)


def _block(size: int, upper: Floats, terms: tuple[tuple[Ints, Any], ...], equal: bool) -> Block:
    """A term's quantities and coefficients have the rows' shape, and a last axis to sum over."""
    row = np.arange(upper.size).reshape(*upper.shape, 1)
    matrix = csr_array((size, upper.size))
    for term in terms:
        rows, quantities, coefficients = (part.ravel() for part in np.broadcast_arrays(row, *term))
        entries = coefficients.astype(float), (quantities, rows)
        matrix = csr_array(matrix + csr_array(entries, shape=matrix.shape))
    matrix.eliminate_zeros()
    return Block(matrix, upper if equal else np.full(upper.shape, -np.inf), upper)
