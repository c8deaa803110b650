"""How large an error from too few steps puts a price in doubt, or has it refused."""

from gpu_lsmc.models.black import Real

_DOUBTED, _REFUSED = 1e-3, 2e-2
"""Errors, as shares of the price plus a thousandth of the spot."""


def limits(price: Real, spot: Real) -> tuple[Real, Real]:
    """The errors above which the price is doubted, and refused."""
    scale = price + 1e-3 * spot
    return _DOUBTED * scale, _REFUSED * scale


def doubt(steps: int, error: float, *, rough: bool = True) -> str:
    size = f"about {error:.1g}" if rough else f"{error:.2g}"
    return f"steps: {steps} leave this price uncertain by {size}"


def refusal(steps: int, error: float, *, rough: bool = True) -> str:
    return f"{doubt(steps, error, rough=rough)}; give more"
