"""A chain's yields: from its vendor's forwards, or by put–call parity (Paletta's eq. 6.1)."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.models.black import density
from gpu_lsmc.tools.chains.entries import Entry, Quoted
from gpu_lsmc.tools.chains.implied import out_of_range, search
from gpu_lsmc.tools.chains.strip import Strip

_PAIRS = 3
"""The strikes nearest the forward. The median of their yields survives one bad quote."""
_MOST_STEPS = 30
_SAME_FORWARD = 2e-3


def with_forwards(strip: Strip, entries: list[Entry], ours: bool) -> Quoted:
    """A vendor's forward gives the yield of a row that has none, and checks any other. In a
    book that is `ours`, in the project's own names, it only checks."""
    forwards = np.array([entry.market.get("forward", np.nan) for entry in entries])
    if not (forwards > 0).any():
        return strip, entries
    taken = np.array([not e.has_spot or not (e.pays or ours) for e in entries]) & (forwards > 0)
    strip = strip.moved(dividend_yield=_yields_at(strip, np.where(taken, forwards, np.nan)))
    for entry, theirs, own in zip(entries, forwards, strip.forwards(), strict=True):
        if theirs > 0 and abs(own / theirs - 1) > _SAME_FORWARD:
            entry.warnings.append(f"forward: the book has {theirs:g}, but the fields give {own:g}")
    return strip, entries


def with_implied_yields(strip: Strip, entries: list[Entry]) -> Quoted:
    incomes, rows = np.full(len(entries), np.nan), np.flatnonzero([e.is_open for e in entries])
    if len(rows):
        incomes[rows] = _implied_yields(strip[rows], [entries[row].expiry for row in rows])
    strip = strip.moved(dividend_yield=np.nan_to_num(incomes))
    for entry, income, forward in zip(
        entries, incomes.tolist(), strip.forwards().tolist(), strict=True
    ):
        if np.isfinite(income):
            entry.terms |= {"implied_forward": forward, "implied_yield": income}
        elif entry.is_open:
            entry.screened = "imply_yield: its expiry has no sound call and put at one strike"
            entry.outcome = InputError(entry.screened)
    return strip, entries


def _yields_at(strip: Strip, forwards: Floats) -> Floats:
    """Those that give the options these forwards, beside any cash dividends."""
    for _ in range(3):  # What the dividends take moves a little with the yield.
        own = strip.options
        rise = np.log(strip.forwards() / forwards) / own.maturity
        strip = strip.moved(
            dividend_yield=own.dividend_yield + np.nan_to_num(rise, posinf=0, neginf=0)
        )
    return strip.options.dividend_yield


def _implied_yields(strip: Strip, expiries: Sequence[Hashable]) -> Floats:
    """One for the rows of each of `expiries`; NaN if they have no call and put at one strike."""
    options, sides = strip.options, defaultdict[Hashable, dict[float, dict[float, int]]](dict)
    for row, (expiry, strike, sign) in enumerate(
        zip(expiries, options.strike, options.sign, strict=True)
    ):
        sides[expiry].setdefault(strike, {})[sign] = row
    pairs, owners = [], []
    for expiry, strikes in sides.items():
        both = [(rows[1], rows[-1]) for rows in strikes.values() if len(rows) == 2]
        both.sort(key=lambda pair: abs(strip.quotes[pair[0]] - strip.quotes[pair[1]]))
        pairs += both[:_PAIRS]
        owners += [expiry] * len(both[:_PAIRS])
    found: dict[Hashable, list[float]] = defaultdict(list)
    for expiry, income in zip(owners, _of_pairs(strip, pairs) if pairs else (), strict=True):
        found[expiry] += [income] * int(np.isfinite(income))
    medians = {expiry: np.median(own) for expiry, own in found.items() if own}
    return np.array([medians.get(expiry, np.nan) for expiry in expiries])


def _of_pairs(chain: Strip, pairs: list[tuple[int, int]]) -> Floats:
    """Parity is exact for Europeans. Americans go on from it, to the yield at which the call and
    the put have one volatility."""
    strip = chain[np.array(pairs).T.ravel()]
    own, (calls, puts) = strip.options, strip.quotes.reshape(2, -1)
    forwards = own.strike + np.tile(calls - puts, 2) * np.exp(own.rate * own.maturity)
    incomes = np.where(forwards > 0, _yields_at(strip, forwards), np.nan)[: len(pairs)]
    moving, earlier = np.flatnonzero(np.isfinite(incomes)), np.full((2, len(pairs)), np.nan)
    for _ in range(_MOST_STEPS):
        if not len(moving):
            break
        trial = strip[np.append(moving, moving + len(pairs))]
        trial = trial.moved(dividend_yield=np.tile(incomes[moving], 2))
        vols, sound = np.full(len(trial.quotes), np.nan), np.ones(len(trial.quotes), dtype=bool)
        sound[list(out_of_range(trial))] = False
        if sound.any():
            vols[sound] = search(trial[sound])[0]
        root = np.sqrt(trial.options.maturity)
        d1 = np.log(trial.forwards() / trial.options.strike) / (vols * root) + vols * root / 2
        gap = vols[: len(moving)] - vols[len(moving) :]
        secant = (gap - earlier[1, moving]) / (incomes[moving] - earlier[0, moving])
        slope = np.where(secant > 0, secant, (root / density(d1))[: len(moving)])
        earlier[:, moving] = incomes[moving], gap
        incomes[moving] -= gap / slope
        moving = moving[np.abs(gap) > 1e-6]
    incomes[moving] = np.nan
    return incomes
