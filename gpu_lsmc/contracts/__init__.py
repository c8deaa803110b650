"""What is priced: a payoff and the right to exercise it."""

from gpu_lsmc.contracts.convertible import Convertible
from gpu_lsmc.contracts.exercise import American, Bermudan, European, Exercise
from gpu_lsmc.contracts.formula import Formula
from gpu_lsmc.contracts.note import Note
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.contracts.scripted import Script
from gpu_lsmc.contracts.swaps import CancellableSwap, PayerSwaption, ReceiverSwaption
from gpu_lsmc.contracts.vanilla import Call, Put
from gpu_lsmc.contracts.watching import Barrier, Lookback

PAYOFFS: dict[str, type[Payoff]] = {
    "put": Put,
    "call": Call,
    "formula": Formula,
    "payer_swaption": PayerSwaption,
    "receiver_swaption": ReceiverSwaption,
    "cancellable_swap": CancellableSwap,
    "note": Note,
    "convertible": Convertible,
    "script": Script,
}
VARIANTS: dict[type[Payoff], tuple[tuple[str, ...], tuple[str, ...]]] = {
    Barrier: (("put", "call", "formula"), ("lower_barrier", "upper_barrier")),
    Lookback: (("put", "call"), ("lookback",)),
}
"""What a record of one of these types becomes, if it has one of these fields."""
EXERCISES: dict[str, type[Exercise]] = {
    "american": American,
    "bermudan": Bermudan,
    "european": European,
}
