"""A small problem with scenarios, whose every value can be worked out by hand."""

import numpy as np

from problems import Constraint, Fidelity, Integer, Objective, Problem, Scenarios

AIRS = {"mild": {"air": 10, "weight": 2}, "cold": {"air": 4, "weight": 1}}
WARM = {"warm": {"air": 14, "weight": 1}}
MESH = Fidelity("mesh", {"coarse": 1, "fine": 4})


def simulate(d):
    energy = (30 - d["air"]) * 10 / (1 + d["wall"]) + 3 * d["glass"]
    flattering = 50 * (d.get("mesh") == "coarse")
    return {"energy": energy - flattering, "hot": d["air"] * (d["wall"] + 1) / (1 + d["glass"])}


def house(simulate=simulate, airs=AIRS, prices=(1, 2), **options):
    return Problem(
        [Integer("wall", 0, 5), Integer("glass", 0, 2)],
        [
            Objective("bill", formula=lambda d: d["energy"] * d["price"]),
            Objective("cost", formula="10 * wall + glass * price"),
        ],
        [Constraint("hot", upper=45)],
        simulate,
        outputs=["energy"],
        scenarios=Scenarios(airs) * {"price": prices},
        baseline={"wall": 0, "glass": 0},
        **options,
    )


def counting(calls):
    return lambda design: calls.append(dict(design)) or simulate(design)


def expected(wall, glass, airs=AIRS, prices=(1, 2)):
    """The bill, the cost and the worst of `hot`."""
    runs = [simulate({"wall": wall, "glass": glass, "air": row["air"]}) for row in airs.values()]
    energy = np.average(
        [run["energy"] for run in runs], weights=[x["weight"] for x in airs.values()]
    )
    price = np.mean(prices)
    return energy * price, 10 * wall + glass * price, max(run["hot"] for run in runs)


def assert_right(table, **options):
    assert len(table)
    wanted = [expected(*pair, **options) for pair in table[["wall", "glass"]].to_numpy()]
    np.testing.assert_allclose(table[["bill", "cost", "hot"]], wanted)
