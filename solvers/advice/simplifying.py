"""Advice plans on a market without losses and billed loads. This makes that market, and says what it leaves out."""

from dataclasses import replace

from solvers.advice.answer import Advice
from solvers.advice.request import AdviceRequest
from solvers.advice.verify import try_bid
from solvers.devices.dispatch import read_dispatch
from solvers.errors import CannotClear
from solvers.mechanism import Options


def simplified(request: AdviceRequest, keep_losses: bool = False) -> AdviceRequest:
    config = request.case.config
    power = config.power
    if power is None or not (power.losses or config.payers):
        return request
    buses = [bus.model_copy(update={"member": None}) for bus in power.buses]
    power = power.model_copy(update={"buses": buses, "losses": keep_losses})
    case = replace(request.case, config=config.model_copy(update={"power": power}), memo={})
    scenarios = tuple(replace(one, request=simplified(one.request, keep_losses)) for one in request.scenarios)
    return replace(request, case=case, scenarios=scenarios)


def left_out(request: AdviceRequest, advice: Advice, options: Options) -> list[str]:
    config = request.case.config
    warnings = []
    if request.hub.participant in config.payers:
        warnings.append("the profit leaves out the fixed load that the hub is billed for, whose price the bid may move")
    if config.power and config.power.losses:
        try:
            trial = try_bid(simplified(request, keep_losses=True), advice.bid, read_dispatch(advice.dispatch), options)
            outcome = f"the bid earns {trial.profit:.2f}"
        except CannotClear as error:
            outcome = f"the bid fails: {error}"
        warnings.append(
            f"advice cannot use losses, so its figures are for the feeder without them; with losses, {outcome}"
        )
    return warnings
