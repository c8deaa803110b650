"""What is priced: a payoff and the right to exercise it."""

from gpu_lsmc.contracts.exercise import American, Bermudan, European, Exercise
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.contracts.vanilla import Call, Put

PAYOFFS: dict[str, type[Payoff]] = {"put": Put, "call": Call}
EXERCISES: dict[str, type[Exercise]] = {
    "american": American,
    "bermudan": Bermudan,
    "european": European,
}
