"""The examples of Sherali, Hobeika, Trani and Kim (1992), with their published results."""

from typing import NamedTuple

from runway_rl.problems.exits.instance import FleetInstance

# The paper names families, such as "B 727". Each stands here as one variant of its time.
OAKLAND_PERCENT = {
    "E120": 12.5,
    "SH36": 3.5,
    "B722": 17.5,
    "B732": 28.6,
    "B752": 3.2,
    "B762": 5.3,
    "DC93": 9.6,
    "B462": 9.9,
    "DC10": 6.5,
    "B742": 3.4,
}
PRIMARY_LOCATIONS = (
    *(1033, 1112, 1247, 1301, 1324, 1426, 1504, 1556, 1619, 1649),
    *(1679, 1682, 1717, 1737, 1789, 1821, 1870, 1891, 2140, 2360),
)
"""In rising order; the paper does not say whose each one is."""
SMALL_EXAMPLE = (1000, 1100, 1300, 1400, 1600, 1700)
SAN_FRANCISCO_EXITS = {1585: "30", 1920: "45", 2315: "90", 2625: "90"}
SAN_FRANCISCO_CLOSED = 1920


class Case(NamedTuple):
    name: str
    instance: FleetInstance
    occupancy: float
    new_exits: tuple[int, ...]


def oakland(max_exits: int = 4, seed: int = 0) -> FleetInstance:
    return FleetInstance.model_validate({"fleet": OAKLAND_PERCENT, "max_exits": max_exits, "seed": seed})


def san_francisco(max_exits: int, seed: int = 0) -> FleetInstance:
    """Runway 28L as it stood, or with its 45 degree exit closed if any are added. The fleet is Oakland's."""
    existing = [{"location": location, "geometry": name} for location, name in SAN_FRANCISCO_EXITS.items()]
    closed = [SAN_FRANCISCO_CLOSED] if max_exits else []
    runway = {"existing": existing, "closed": closed, "runway_length": max(SAN_FRANCISCO_EXITS)}
    return FleetInstance.model_validate(
        {"fleet": OAKLAND_PERCENT, "max_exits": max_exits, "seed": seed} | runway
    )


def cases(seed: int = 0) -> list[Case]:
    """Tables 1 and 2."""
    return [
        Case("Oakland, 2 exits", oakland(2, seed), 48.6, (1682, 2360)),
        Case("Oakland, 3 exits", oakland(3, seed), 44.7, (1649, 1891, 2360)),
        Case("Oakland, 4 exits", oakland(4, seed), 42.7, (1324, 1682, 1911, 2360)),
        Case("San Francisco, as built", san_francisco(0, seed), 52.2, ()),
        Case("San Francisco, 1 added", san_francisco(1, seed), 47.6, (1891,)),
        Case("San Francisco, 2 added", san_francisco(2, seed), 45.0, (1324, 1891)),
    ]
