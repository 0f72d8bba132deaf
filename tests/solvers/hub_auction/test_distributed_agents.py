"""What agents are asked, and that nothing they answer moves the outcome."""

import json

import numpy as np
import pytest

from solvers import clearing
from solvers.cases import parse_case
from solvers.errors import InvalidInput
from solvers.hub_auction.mechanism import MECHANISM
from solvers.mechanism import Options
from tests.solvers.builders import demand, grid, heat_pump, hub

BIDS = [{"electricity": demand(8, 6)}, {"heat": demand(6, 5), "electricity": demand(4, 3)}, {}]
CASE = parse_case(hub(grid([0.1, 0.3], import_kw=8), heat_pump(), bids=BIDS, slots=2), "marginal", distributed=True)
QUESTION = {"prices": {"electricity": [0.1, 0.3]}, "held_kw": {"electricity": [4, 4]}, "q": {"electricity": [3, 3]}}
ABSENT = object()


def run(change=lambda reply: reply):
    """Every agent is honest, but for what `change` does to the answers of home-1. Also returns the questions."""
    asked = []

    def relay(number, questions, seconds):
        asked.append(json.loads(json.dumps(dict(questions), allow_nan=False)))
        answers = {name: MECHANISM.answer(CASE.bids[name], CASE.horizon, q) for name, q in asked[-1].items()}
        answers["home-1"] = change(answers["home-1"])
        return {name: reply for name, reply in answers.items() if reply is not ABSENT} | {"stranger": 1}

    return clearing.clear(CASE, Options(relay=relay)), asked


def shifted(kw):
    return lambda reply: {"kw": {"electricity": np.add(reply["kw"]["electricity"], [kw, -kw]).tolist()}}


def outcome(result):
    entries = [(entry.energy_kwh, entry.payment) for entry in result.participants.values()]
    return entries, result.welfare, result.prices, result.details["trace"]


@pytest.fixture(scope="module")
def honest():
    return run()


def test_honest_agents_give_the_result_of_one_process(honest):
    assert honest[0] == clearing.clear(CASE)
    assert honest[0].warnings == []


def test_a_question_holds_the_bidders_own_carriers_only(honest):
    assert {key: list(part) for key, part in honest[1][0]["home-1"].items()} == {k: ["electricity"] for k in QUESTION}
    assert not {"agents", "trace"} & MECHANISM.public_details


JUNK = [None, 3, [], {}, {"kw": None}, {"kw": {}}, {"kw": {"heat": [4, 4]}}, {"kw": {"electricity": [4, 4]}, "more": 1}]
JUNK += [
    {"kw": {"electricity": series}}
    for series in (4, "44", [4], [4, 4, 4], [4, np.nan], [4, np.inf], [4, "4"], [4, True], [4, [4]], [4, 10**400])
]


@pytest.mark.parametrize(
    ("verdict", "change"),
    [("accepted", shifted(1e-7)), ("false", shifted(1e-4)), ("absent", lambda reply: ABSENT)]
    + [("malformed", lambda reply, junk=junk: junk) for junk in JUNK],
)
def test_no_answer_moves_the_outcome_or_a_later_question(honest, verdict, change):
    result, asked = run(change)
    assert (outcome(result), asked) == (outcome(honest[0]), honest[1])
    nothing, rounds = {"accepted": 0, "absent": 0, "malformed": 0, "false": 0}, result.details["rounds"]
    counts = nothing | {verdict: rounds}
    assert result.details["agents"]["home-1"] == result.participants["home-1"].extra["agent"] == counts
    assert result.details["agents"]["home-2"] == nothing | {"accepted": rounds}
    warning = (
        "the manager's own computation replaced updates of 1 of 3 bidders: "
        f"{counts['absent']} absent or late, {counts['malformed']} malformed, {counts['false']} false"
    )
    assert result.warnings == ([] if verdict == "accepted" else [warning])


def test_an_answer_on_paper():
    # The slope and the penalty are each 1/6 per kW, so the price gap of 0.2 parts the slots by 0.6 kW.
    reply = MECHANISM.answer(CASE.bids["home-1"], CASE.horizon, QUESTION)
    assert reply == {"kw": {"electricity": pytest.approx([4.3, 3.7])}}


@pytest.mark.parametrize(
    ("question", "field"),
    [
        ([], "question"),
        ({}, "question.prices"),
        (QUESTION | {"q": {"electricity": [1, 0]}}, "question.q"),
        (QUESTION | {"held_kw": {"heat": [1, 1]}}, "question.held_kw"),
        (QUESTION | {"prices": {"electricity": [1, np.nan]}}, "question.prices"),
    ],
)
def test_a_bad_question_is_refused(question, field):
    with pytest.raises(InvalidInput, match=f"^{field}: must"):
        MECHANISM.answer(CASE.bids["home-1"], CASE.horizon, question)
