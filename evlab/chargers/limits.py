"""The largest problems that each method takes. Larger ones are refused before they are built."""

from evlab.chargers.parameters import Parameters, is_smart, planned_intervals
from evlab.chargers.setting import Setting
from evlab.engines.network.arcs import count_arcs
from evlab.engines.network.network import Network
from evlab.errors import CUT_DOWN, InputError

MOST_ARCS, MOST_STAYS, MOST_MOVES = 2_500_000_000, 50_000_000, 1_000_000
MOST_MILP_ARCS, BYTES_A_MILP_ARC = 600_000, 10_000


def check_size(parameters: Parameters, setting: Setting) -> None:
    (stations, types), days = setting.chargers.shape, len(setting.scenarios)
    fleet = setting.vehicles if parameters.vehicle_cost is None else setting.chargers
    steps, vehicles = days * planned_intervals(parameters), int(fleet.sum())
    nodes = steps * stations * (max(parameters.levels, 16) + 1)
    sizes = {
        "relocation arcs": (nodes * stations, MOST_ARCS),
        "charging arcs": (nodes * types, MOST_STAYS),
        "vehicle intervals": (steps * vehicles, MOST_MOVES),
    }
    if is_smart(parameters):
        sizes["ways to charge"] = nodes * types * parameters.levels // 2, MOST_ARCS
    for name, (size, most) in sizes.items():
        if size > most:
            raise InputError(
                f"{stations:,} stations, {vehicles:,} vehicles, {days:,} scenarios, "
                f"{planned_intervals(parameters):,} intervals and {parameters.levels:,} levels "
                f"make up to {size:,} {name}; the limit is {most:,}. Use fewer scenarios or a "
                f"coarser grid. {CUT_DOWN}"
            )


def check_arcs(instance: Network) -> None:
    if (arcs := count_arcs(instance)) > MOST_MILP_ARCS:
        raise InputError(
            f"The method milp would need {arcs:,} arc variables and about "
            f"{arcs * BYTES_A_MILP_ARC / 1e9:,.0f} GB of memory; its limit is {MOST_MILP_ARCS:,} "
            f"variables ({MOST_MILP_ARCS * BYTES_A_MILP_ARC / 1e9:.0f} GB). Use the method auto."
        )
