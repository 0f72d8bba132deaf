"""Small and random networks for tests, as the documents that a user would send."""

from itertools import pairwise

import numpy as np

from tests.solvers.builders import horizon


def order(node, side, max_kw, price, carrier="electricity", **fields):
    return {"carrier": carrier, "node": node, "side": side, "max_kw": max_kw, "price": price} | fields


def heat_order(node, side, max_kw, price, **fields):
    return order(node, side, max_kw, price, "heat", **fields)


def line(start, end, **fields):
    return {"from": start, "to": end, "r_ohm": 1, "x_ohm": 1} | fields


def pipe(start, end, flow_kg_s=1, **fields):
    return {"from": start, "to": end, "length_m": 1000, "loss_w_per_m_k": 0.2, "flow_kg_s": flow_kg_s} | fields


def feeder(load_kw=1000, limit_kw=None, **fields):
    """a - b - c, loaded at c. Each MW or Mvar drops 0.01 pu along each line."""
    return {
        "base_kv": 10,
        "slack_bus": "a",
        "slack_voltage_pu": 1,
        "min_voltage_pu": 0.9,
        "max_voltage_pu": 1.1,
        "import_price": 0.1,
        "import_kw": 5000,
        "buses": [{"name": "a"}, {"name": "b"}, {"name": "c", "load_kw": load_kw}],
        "lines": [line("a", "b"), line("b", "c", limit_kw=limit_kw)],
    } | fields


def street(load_kw, transformer=None, **fields):
    """A transformer of 100 kVA, and one cable to a house."""
    buses = [{"name": "a"}, {"name": "board"}, {"name": "house", "load_kw": load_kw}]
    rated = {"rating_kva": 100, "from_kv": 10, "to_kv": 0.4, "impedance_percent": 4, "resistance_percent": 1}
    transformers = [{"from": "a", "to": "board"} | rated | (transformer or {})]
    lines = [line("board", "house", r_ohm=0.1, x_ohm=0.03)]
    return feeder(buses=buses, lines=lines, transformers=transformers) | fields


def random_ac_market(seed):
    """One slot of `random_market`'s feeder, with losses, and at times with export, current limits and capacitance."""
    case = random_market(seed, slots=1, coarse=seed % 2 == 0)
    del case["config"]["heat"]
    case["bids"] = [bid for bid in case["bids"] if bid["orders"][0]["carrier"] == "electricity"]
    rng = np.random.default_rng(seed)
    power = case["config"]["power"]
    power["losses"] = True
    if rng.random() < 0.7:
        power["export_price"] = [float(price - rng.choice([0, 0.05, -0.02])) for price in power["import_price"]]
        if rng.random() < 0.5:
            power["export_kw"] = float(rng.choice([0, 50, 300]))
    for one in power["lines"]:
        if rng.random() < 0.4:
            one["limit_a"] = float(rng.uniform(8, 30))
        if rng.random() < 0.4:
            one["b_us"] = float(rng.uniform(0, 100))
    if rng.random() < 0.3:
        power |= {"min_voltage_pu": 0.9, "max_voltage_pu": 1.1}
    return case


def district(load_kw=100, **fields):
    """One pipe, from the plant to the town."""
    bands = {"min_supply_c": 70, "max_supply_c": 100, "min_return_c": 35, "max_return_c": 65}
    nodes = [{"name": "plant"}, {"name": "town", "load_kw": load_kw}]
    return {"ambient_c": 10, "nodes": nodes, "pipes": [pipe("plant", "town")]} | bands | fields


def market(*orders, slots=1, slot_minutes=60, **config):
    """Each order is the bid of its own participant: p0, p1 and so on."""
    bids = [{"participant": f"p{n}", "orders": [own]} for n, own in enumerate(orders)]
    head = {"mechanism": "network", "currency": "EUR", "horizon": horizon(slots, slot_minutes)}
    return head | {"config": {"pricing": "nodal"} | config, "bids": bids}


def cleared_kw(result):
    return np.array([own["cleared_kw"] for entry in result.participants.values() for own in entry.extra["orders"]])


def random_market(seed, slots=2, coarse=False):
    """`coarse` draws few distinct numbers, so that ties and limits that are just reached are common."""
    rng = np.random.default_rng(seed)

    def draw(low, high, size=None):
        return (
            low + (high - low) * (rng.integers(0, 3, size) / 2 if coarse else rng.random(size)) + np.zeros(())
        ).tolist()

    def bend():
        return draw(0, 2e-4) * int(rng.random() < 0.4)

    size = int(rng.integers(2, 9))
    buses = [
        {"name": f"b{n}", "load_kw": draw(0, 200, slots), "load_kvar": draw(0, 60), "compensation_kvar": 200 * (n == 3)}
        for n in range(size)
    ]
    lines = [
        line(
            *rng.permutation([f"b{rng.integers(n)}", f"b{n}"]).tolist(),
            r_ohm=draw(0, 4),
            x_ohm=draw(0, 2),
            limit_kw=draw(100, 500) if rng.random() < 0.5 else None,
        )
        for n in range(1, size)
    ]
    power = feeder(buses=buses, lines=lines, slack_bus="b0", min_voltage_pu=0.98, max_voltage_pu=draw(1, 1.02))
    power |= {"import_price": draw(-0.1, 0.3, slots), "import_kw": draw(200, 1400)}
    orders = [order(bus["name"], "sell", 200, 0.5) for bus in buses]
    for _ in range(rng.integers(0, 9)):
        side, kvar = str(rng.choice(["buy", "sell"])), draw(0, 200) * int(rng.random() < 0.3)
        terms = draw(0, 600, slots), draw(-0.1, 0.3, slots)
        orders.append(order(f"b{rng.integers(size)}", side, *terms, quadratic=bend(), max_kvar=kvar))

    # Each load draws its water along paths from sources; paths that part and meet again make loops.
    flows, nodes = {}, {}
    for n in range(rng.integers(1, 5)):
        kept = 0
        for _ in range(rng.integers(1, 4)):
            path = [f"s{rng.integers(3)}", *(f"j{j}" for j in range(3) if rng.random() < 0.5), f"l{n}"]
            flow = draw(0.5, 1.5)
            kept += flow
            nodes |= {name: {"name": name} for name in path}
            for link in pairwise(path):
                flows[link] = flows.get(link, 0) + flow
        nodes[f"l{n}"]["load_kw"] = (kept * np.array(draw(60, 140, slots))).tolist()
        orders.append(heat_order(f"l{n}", "buy", draw(0, 200), draw(0.02, 0.1), quadratic=bend()))
    for name in (name for name in nodes if name[0] == "s"):
        orders.append(heat_order(name, "sell", 5000, 0.1))
        orders += [heat_order(name, "sell", draw(0, 400), draw(-0.02, 0.06, slots), quadratic=bend()) for _ in "ab"]
    pipes = [pipe(*link, flow, length_m=draw(0, 600)) for link, flow in flows.items()]
    return market(
        *orders, slots=slots, slot_minutes=30, power=power, heat=district(nodes=list(nodes.values()), pipes=pipes)
    )
