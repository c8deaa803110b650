"""What is priced: a payoff and the right to exercise it."""

from gpu_lsmc.contracts.exercise import American, Bermudan, European, Exercise
from gpu_lsmc.contracts.formula import Formula
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.contracts.swaps import CancellableSwap, PayerSwaption, ReceiverSwaption
from gpu_lsmc.contracts.vanilla import Call, Put

PAYOFFS: dict[str, type[Payoff]] = {
    "put": Put,
    "call": Call,
    "formula": Formula,
    "payer_swaption": PayerSwaption,
    "receiver_swaption": ReceiverSwaption,
    "cancellable_swap": CancellableSwap,
}
EXERCISES: dict[str, type[Exercise]] = {
    "american": American,
    "bermudan": Bermudan,
    "european": European,
}
