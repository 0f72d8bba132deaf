"""A pandapower network's lines, switches and transformers, as a feeder's."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from solvers.errors import invalid

Rows = dict[Any, dict[str, Any]]
# pandapower's own cases write a current of 99999 kA for "no limit".
UNLIMITED_KA = 1e3
GROWING_WITH_COUNT = ("rating_kva", "iron_loss_kw")


@dataclass(frozen=True)
class Cable:
    start: Any
    end: Any
    ohm: complex
    limit_ka: float | None = None
    b_us: float = 0.0


def lines_of(
    tables: dict[str, Rows], names: dict[Any, str], hertz: float, is_for_ac: bool, notes: list[str]
) -> list[dict[str, Any]]:
    """`is_for_ac` keeps current limits and capacitance as they are."""
    between = defaultdict(list)
    for cable in _cables(tables, hertz):
        between[frozenset((cable.start, cable.end))].append(cable)
    lines = []
    for cable in map(_side_by_side, between.values()):
        line: dict[str, Any] = {"from": names[cable.start], "to": names[cable.end]}
        line |= {"r_ohm": cable.ohm.real, "x_ohm": cable.ohm.imag}
        if is_for_ac:
            line |= {"limit_a": cable.limit_ka and 1_000 * cable.limit_ka, "b_us": cable.b_us or None}
        elif cable.limit_ka is not None:
            line["limit_kw"] = 1_000 * math.sqrt(3) * tables["bus"][cable.start]["vn_kv"] * cable.limit_ka
        lines.append(line)
    if merged := sum(len(cables) > 1 for cables in between.values()):
        notes.append(f"in {merged} places, parallel cables became one line, which is full when the first of them is")
    if any("limit_kw" in line for line in lines):
        notes.append("current limits became limit_kw at rated voltage and a power factor of 1")
    if not is_for_ac and any(row["c_nf_per_km"] for row in tables["line"].values()):
        notes.append("the lines' capacitance is left out")
    if any(row.get("g_us_per_km") for row in tables["line"].values()):
        notes.append("the lines' conductance is left out")
    return lines


def _cables(tables: dict[str, Rows], hertz: float) -> list[Cable]:
    cables = []
    for row in _connected(tables, "line", "from_bus", "to_bus"):
        ohm = row["length_km"] / row["parallel"] * complex(row["r_ohm_per_km"], row["x_ohm_per_km"])
        is_limited = row["max_i_ka"] is not None and row["max_i_ka"] < UNLIMITED_KA
        limit_ka = row["max_i_ka"] * row["parallel"] * _usable_percent(row) / 100 if is_limited else None
        b_us = math.tau * hertz * (row["c_nf_per_km"] or 0) / 1_000 * row["length_km"] * row["parallel"]
        cables.append(Cable(row["from_bus"], row["to_bus"], ohm, limit_ka, b_us))
    for switch in tables["switch"].values():
        if switch["et"] == "b" and switch["closed"] and {switch["bus"], switch["element"]} <= tables["bus"].keys():
            if switch.get("z_ohm"):
                raise invalid("switch.z_ohm", "must be 0; model a switch that has an impedance as a line")
            cables.append(Cable(switch["bus"], switch["element"], 0j))
    return cables


def _side_by_side(cables: list[Cable]) -> Cable:
    """The current divides by admittance."""
    first = min(cables, key=lambda cable: abs(cable.ohm))
    if len(cables) == 1 or not first.ohm:
        return first
    ohm = 1 / sum(1 / cable.ohm for cable in cables)
    limits_ka = [cable.limit_ka * abs(cable.ohm / ohm) for cable in cables if cable.limit_ka is not None]
    return Cable(first.start, first.end, ohm, min(limits_ka, default=None), sum(cable.b_us for cable in cables))


def transformers_of(tables: dict[str, Rows], names: dict[Any, str], notes: list[str]) -> list[dict[str, Any]]:
    """Equal ones side by side become one. Unequal ones close a loop, for which the feeder is refused."""
    counts: dict[tuple[tuple[str, Any], ...], int] = defaultdict(int)
    for row in _connected(tables, "trafo", "hv_bus", "lv_bus"):
        counts[tuple(_transformer(row, names).items())] += row["parallel"]
    if any(count > 1 for count in counts.values()):
        notes.append("equal transformers side by side became one")
    return [
        {key: count * value if key in GROWING_WITH_COUNT else value for key, value in fields}
        for fields, count in counts.items()
    ]


def _transformer(row: dict[str, Any], names: dict[Any, str]) -> dict[str, Any]:
    tap_percent = _tap_percent(row)
    return {
        "from": names[row["hv_bus"]],
        "to": names[row["lv_bus"]],
        "rating_kva": 1_000 * row["sn_mva"],
        "from_kv": row["vn_hv_kv"],
        "to_kv": row["vn_lv_kv"],
        "impedance_percent": row["vk_percent"],
        "resistance_percent": row["vkr_percent"],
        "tap_percent": tap_percent or None,
        "tap_side": "to" if tap_percent and row["tap_side"] == "lv" else None,
        "iron_loss_kw": row["pfe_kw"],
        "no_load_percent": row["i0_percent"],
        "limit_percent": _usable_percent(row),
    }


def _tap_percent(row: dict[str, Any]) -> float:
    """A shift of phase changes nothing in a radial feeder, so only the tap's effect on the magnitude counts."""
    if row.get("tap_dependency_table") or row.get("tap_dependent_impedance") or row.get("tap2_pos"):
        raise invalid("trafo", "may have one tap changer, with equal steps; give its values at the present tap instead")
    kind = row.get("tap_changer_type", "Ideal" if row.get("tap_phase_shifter") else "Ratio")
    if kind in (None, "Ideal") or None in (row["tap_side"], row["tap_pos"], row["tap_neutral"]):
        return 0.0
    added = (row["tap_pos"] - row["tap_neutral"]) * (row["tap_step_percent"] or 0) / 100
    return round(100 * (abs(1 + cmath.rect(added, math.radians(row.get("tap_step_degree") or 0))) - 1), 10)


def _usable_percent(row: dict[str, Any]) -> float:
    return float(row["df"] * (row.get("max_loading_percent") or 100))


def _connected(tables: dict[str, Rows], table: str, *ends: str) -> list[dict[str, Any]]:
    """A switch names the table of its element by the first letter."""
    opened = {one["element"] for one in tables["switch"].values() if one["et"] == table[0] and not one["closed"]}
    rows = tables[table].items()
    return [row for index, row in rows if index not in opened and all(row[end] in tables["bus"] for end in ends)]
