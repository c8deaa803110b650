"""Barriers, lookbacks, notes and convertibles on one asset, by grids that share no code with us.

Values pass back from date to date by quadrature (`gbm` or `merton`), or, under continuous
monitoring or exercise, by finite differences (`gbm`). A contract with a barrier has two layers of
values: after a hit, and before one.
"""

from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv
from scipy.signal import fftconvolve
from scipy.special import factorial


def value_of(record, fineness=1):
    """The value of a flat record, extrapolated from two grids. `fineness` refines both."""
    terms = {"model": "gbm", "dividend_yield": 0, "face": 100, "exercise": "european"} | record
    if "lookback" in terms:
        value = fixed_lookback if terms["lookback"] == "fixed" else floating_lookback
    else:
        value = {"note": note, "convertible": convertible}.get(terms["type"], barrier_option)
    return float(4 * value(terms, 2 * fineness) - value(terms, fineness)) / 3


def schedule(terms, dates):
    """A count or a list as a set of times, rounded so that shared dates compare equal."""
    if np.isscalar(dates):
        dates = terms["maturity"] * np.arange(1, dates + 1) / dates
    return {round(float(time), 9) for time in ([] if dates is None else dates)}


def backwards(terms, *schedules):
    """Each date from maturity down, with the time since the date before it."""
    times = sorted(schedule(terms, 1).union(*schedules, [0]), reverse=True)
    return [(time, time - earlier) for time, earlier in pairwise(times)]


def jumps(terms):
    names = ("jump_intensity", "jump_mean", "jump_vol")
    return [terms[name] for name in names] if terms["model"] == "merton" else (0, 0, 0)


def reach(terms):
    """How far a grid goes in the log price."""
    intensity, mean, spread = jumps(terms)
    variance = (terms["vol"] ** 2 + intensity * (mean**2 + spread**2)) * terms["maturity"]
    carry = abs(terms["rate"] - terms["dividend_yield"]) * terms["maturity"]
    return 5.5 * np.sqrt(variance) + variance / 2 + carry + 2 * abs(mean) + 4 * spread


class Quadrature:
    """An even grid in the log price, on which a step is a convolution with the exact density."""

    def __init__(self, terms, fineness, nodes=2000, anchor=None):
        if terms["model"] not in ("gbm", "merton"):
            raise NotImplementedError(f"no grid for {terms['model']}")
        self.terms, self.spacing = terms, reach(terms) / (nodes * fineness)
        anchor = anchor or terms["spot"]
        centre = round(np.log(terms["spot"] / anchor) / self.spacing)
        offsets = centre + np.arange(-nodes * fineness, nodes * fineness + 1)
        self.spots, self.kernels = anchor * np.exp(self.spacing * offsets), {}

    def kernel(self, span):
        rate, vol = self.terms["rate"], self.terms["vol"]
        intensity, mean, spread = jumps(self.terms)
        counts = np.arange(60 if intensity else 1)[:, None]
        odds = np.exp(-intensity * span) * (intensity * span) ** counts / factorial(counts)
        counts, odds = counts[odds > 1e-13][:, None], odds[odds > 1e-13][:, None]
        growth = rate - self.terms["dividend_yield"] - intensity * np.expm1(mean + spread**2 / 2)
        means = (growth - vol**2 / 2) * span + counts * mean
        spreads = np.sqrt(vol**2 * span + counts * spread**2)
        width = int(np.max(abs(means) + spreads**2 + 7 * spreads) / self.spacing) + 1
        width = min(width, len(self.spots))
        moves = self.spacing * np.arange(width, -width - 1, -1)
        density = np.exp(-(((moves - means) / spreads) ** 2) / 2)
        return np.exp(-rate * span) * (odds * density / density.sum(1, keepdims=True)).sum(0)

    def back(self, values, span):
        key = round(span, 7)
        if key not in self.kernels:
            self.kernels[key] = self.kernel(span)
        kernel = self.kernels[key]
        rows = np.pad(values.reshape(-1, len(self.spots)), [(0, 0), [len(kernel) // 2] * 2], "edge")
        return fftconvolve(rows, kernel[None], "valid", axes=1).reshape(values.shape)


class Differences:
    """BDF2 on a grid that is finest at the spot and has a node on each of `levels`."""

    def __init__(self, terms, fineness, levels, reflect=0):
        if terms["model"] != "gbm":
            raise NotImplementedError(f"no finite differences for {terms['model']}")
        self.terms, self.fineness = terms, fineness
        spot, vol, far = terms["spot"], terms["vol"], reach(terms)
        scale = 0.4 * vol * np.sqrt(terms["maturity"])
        knots = np.log([level / spot for level in levels if level])
        knots = np.unique([-far, far, 0, *knots])
        if reflect:  # keep only that side of the first level
            knots = knots[reflect * (knots - np.log(levels[0] / spot)) > -1e-12]
        ends = np.arcsinh(knots / scale)
        pieces = [
            np.linspace(a, b, fineness * int(80 * (b - a) + 2), endpoint=False)
            for a, b in pairwise(ends)
        ]
        self.spots = spot * np.exp(scale * np.sinh(np.concatenate([*pieces, ends[-1:]])))
        gaps = np.diff(self.spots)
        down, up = np.r_[gaps[0], gaps] / self.spots, np.r_[gaps, gaps[-1]] / self.spots
        growth = terms["rate"] - terms["dividend_yield"]
        self.down = (vol**2 - growth * up) / (down * (down + up))
        self.up = (vol**2 + growth * down) / (up * (down + up))
        self.up[0] = (reflect > 0) * (self.up[0] + self.down[0])
        self.down[-1] = (reflect < 0) * (self.up[-1] + self.down[-1])
        self.down[0] = self.up[-1] = 0

    def solve(self, known, step, pinned, pins, floor):
        """One implicit step, with `pins` at the `pinned` nodes and nothing below `floor`."""
        middle = 1 + step * (self.down + self.up + self.terms["rate"])
        stopped = False if floor is None else (known <= floor) & (floor > 0) & ~pinned
        known = np.where(pinned, pins, known)
        for _ in range(100):
            free = ~(pinned | stopped) & np.ones(len(middle), bool)
            target = known if floor is None else np.where(stopped, floor, known)
            down, up = -step * self.down * free, -step * self.up * free
            values = dgtsv(down[1:], np.where(free, middle, 1), up[:-1], target.T)[3].T
            if floor is None:
                break
            excess = middle * values - known
            excess[1:] -= step * self.down[1:] * values[:-1]
            excess[:-1] -= step * self.up[:-1] * values[1:]
            wanted = np.where(stopped, excess > 0, values < floor * (1 - 1e-11))
            wanted &= (floor > 0) & ~pinned
            if (wanted == stopped).all():
                break
            stopped = wanted
        return values

    def back(self, values, span, pinned=np.False_, floors=(None, None), ended=False):
        """Layer 1 equals layer 0 at the `pinned` nodes. If `ended`, layer 0 is paid at once."""
        count = self.fineness * int(8 + 70 * np.sqrt(span / self.terms["maturity"]))
        older, last = values, np.inf
        for step in np.diff(span * np.linspace(0, 1, count + 1) ** 2):
            ratio = step / last
            known = values + ratio**2 / (1 + 2 * ratio) * (values - older)
            share = step * (1 + ratio) / (1 + 2 * ratio)
            if not ended:
                known[0] = self.solve(known[0], share, np.False_, 0, floors[0])
            if len(known) > 1:
                known[1] = self.solve(known[1], share, pinned, known[0], floors[1])
            older, values, last = values, known, step
        return values


def today(grid, values):
    return CubicSpline(np.log(grid.spots), values)(np.log(grid.terms["spot"]))


def settle(grid, event, time, values, levels):
    """Apply `event` at each node, averaging over the cells that hold one of `levels`."""
    spots, levels = grid.spots, np.array([level for level in levels if level])
    result, edges = event(time, values, spots), (spots[1:] + spots[:-1]) / 2
    cells = np.searchsorted(edges, levels)
    for cell in set(cells) - {0, len(edges)}:
        cuts = np.unique([edges[cell - 1], *levels[cells == cell], edges[cell]])
        middles = (cuts[1:] + cuts[:-1]) / 2
        slope = (values[..., [cell + 1]] - values[..., [cell - 1]]) / np.ptp(spots[cell - 1 :][:3])
        inside = values[..., [cell]] + slope * (middles - middles.mean())
        result[..., cell] = event(time, inside, middles) @ np.diff(cuts) / np.ptp(cuts)
    return result


def exercise_dates(terms):
    dates = terms.get("dates") if terms["exercise"] == "bermudan" else None
    return schedule(terms, dates) | schedule(terms, 1)


def barrier_option(terms, fineness):
    lower, upper = levels = terms.get("lower_barrier"), terms.get("upper_barrier")
    sign, rebate = 1 if terms["type"] == "call" else -1, terms.get("rebate", 0)
    out, american = terms.get("knock", "out") == "out", terms["exercise"] == "american"
    watched, dates = schedule(terms, terms.get("monitoring_dates")), exercise_dates(terms)
    smooth = bool(watched) and not american
    grid = Quadrature(terms, fineness) if smooth else Differences(terms, fineness, levels)

    def payoff(spots):
        return np.maximum(sign * (spots - terms["strike"]), 0)

    def beyond(spots):
        return (spots <= (lower or 0) * (1 + 1e-12)) | (spots >= (upper or np.inf) * (1 - 1e-12))

    def ending(spots):
        return np.maximum(rebate, american * payoff(spots))

    def event(time, values, spots):
        hit, clear = values
        if out:
            hit = ending(spots)
            clear = np.maximum(clear, payoff(spots)) if time in dates else clear
        elif time in dates:
            hit = np.maximum(hit, payoff(spots))
        tested = time in watched or not watched
        return np.array([hit, np.where(tested & beyond(spots), hit, clear)])

    values = np.outer([0, 0 if out else rebate], np.ones_like(grid.spots))
    floor = payoff(grid.spots) if american else None
    pinned = beyond(grid.spots) & (not watched)
    for time, span in backwards(terms, watched, dates):
        breaks = [
            terms["strike"] * (smooth and time in dates),
            *(levels if time in watched else []),
        ]
        values = settle(grid, event, time, values, breaks)
        if smooth:
            values = grid.back(values, span)
        else:
            values = grid.back(values, span, pinned, (floor, floor if out else None), out)
    return today(grid, values[1])


def floating_lookback(terms, fineness):
    """With the share as the unit of account, the only state is the extreme over the spot."""
    if terms["model"] != "gbm":
        raise NotImplementedError("the change of unit is written for gbm")
    sign, american = 1 if terms["type"] == "put" else -1, terms["exercise"] == "american"
    watched, dates = schedule(terms, terms.get("monitoring_dates")), exercise_dates(terms)
    start = terms.get("past_extreme", terms["spot"]) / terms["spot"]
    unit = terms | {"spot": start, "rate": terms["dividend_yield"], "dividend_yield": terms["rate"]}
    smooth = bool(watched) and not american
    if smooth:
        grid = Quadrature(unit, fineness, anchor=1)
    else:
        grid = Differences(unit, fineness, [1], reflect=0 if watched else sign)
    payoff, one = np.maximum(sign * (grid.spots - 1), 0), np.argmin(abs(grid.spots - 1))
    values, extra = payoff[None], {} if smooth else {"floors": [payoff if american else None]}
    for time, span in backwards(terms, watched, dates):
        if time in dates:
            values = np.maximum(values, payoff)
        if time in watched:
            values = np.where(payoff > 0, values, values[0, one])
        values = grid.back(values, span, **extra)
    return terms["spot"] * today(grid, values[0])


def fixed_lookback(terms, fineness):
    """A European follows from a floating strike by parity; a Bermudan has a row per extreme."""
    sign, strike, maturity = (
        1 if terms["type"] == "call" else -1,
        terms["strike"],
        terms["maturity"],
    )
    start = sign * max(sign * strike, sign * terms.get("past_extreme", terms["spot"]))
    if terms["exercise"] == "european":
        floating = terms | {"type": "put" if sign > 0 else "call", "past_extreme": start}
        share = terms["spot"] * np.exp(-terms["dividend_yield"] * maturity)
        forward = share - strike * np.exp(-terms["rate"] * maturity)
        watched = schedule(terms, terms.get("monitoring_dates"))
        if not watched or schedule(terms, 1) <= watched:
            return floating_lookback(floating, fineness) + sign * forward
    watched, dates = schedule(terms, terms.get("monitoring_dates")), exercise_dates(terms)
    if terms["exercise"] == "american" or not watched:
        raise NotImplementedError("early exercise at a fixed strike needs discrete dates")
    grid = Quadrature(terms, fineness, nodes=160, anchor=start)
    columns = np.flatnonzero(sign * (grid.spots / start - 1) > -1e-12)
    rows, extremes = np.arange(len(columns)), grid.spots[columns, None]
    payoff, passed = sign * (extremes - strike), sign * (grid.spots - extremes) > 0
    values, renewed = np.zeros(passed.shape), np.zeros(len(grid.spots))
    for time, span in backwards(terms, watched, dates):
        if time in dates:
            values = np.maximum(values, payoff)
        if time in watched:
            renewed[columns] = values[rows, columns]
            values = np.where(passed, renewed, values)
        values = grid.back(values, span)
    return today(grid, values[0 if sign > 0 else -1])


def note(terms, fineness):
    """Each layer has a row for every count of missed coupons."""
    initial = np.ravel(terms.get("initial_prices", terms["spot"]))[0]
    terms = terms | {"spot": terms["spot"] / initial}
    dates = sorted(schedule(terms, terms["observations"]))
    watched, face = schedule(terms, terms.get("monitoring_dates")), terms["face"]
    knock_in, barrier = terms.get("knock_in", 0), terms.get("coupon_barrier", 0)
    memory, owed = bool(terms.get("coupon_memory")), terms.get("missed_coupons", 0)
    issuer = terms.get("redemption") == "issuer"
    calls = terms.get("autocall_levels", np.inf)
    calls = np.full(len(dates), calls) if np.isscalar(calls) else calls
    calls = {
        dates[k]: 0 if issuer else calls[k]
        for k in range(terms.get("first_call", 1) - 1, len(dates) - 1)
    }
    smooth = bool(watched) or not knock_in
    grid = Quadrature(terms, fineness, 1000) if smooth else Differences(terms, fineness, [knock_in])

    def event(time, values, spots):
        if time in dates:
            if time in calls:
                ended = np.minimum(values, face) if issuer else face
                values = np.where(spots >= calls[time], ended, values)
            missed = values[:, 1:] if memory else values
            due = terms.get("coupon", 0) * np.arange(1, missed.shape[1] + 1)[:, None]
            values = np.where(spots >= barrier, values[:, :1] + due, missed)
        tested = time in watched or not watched
        return np.where(tested & (spots < knock_in), values[:1], values)

    values = np.full((2, 1 + memory * (len(dates) + owed), len(grid.spots)), float(face))
    values[0] *= np.minimum(1, grid.spots / terms.get("put_strike", 1))
    extra = {} if smooth else {"pinned": grid.spots < knock_in * (1 + 1e-12)}
    for time, span in backwards(terms, watched, dates):
        levels = [knock_in * (time in watched), barrier * (time in dates), calls.get(time)]
        values = grid.back(settle(grid, event, time, values, levels), span, **extra)
    return today(grid, values[0 if terms.get("barrier_hit") else 1, -1])


def convertible(terms, fineness):
    hazard, face, maturity = terms.get("hazard_rate", 0), terms["face"], terms["maturity"]
    rate, coupon = terms["rate"] + hazard, terms.get("coupon", 0)
    grid = Quadrature(terms | {"rate": rate}, fineness)
    often, trigger = terms.get("coupons_per_year", 2), terms.get("call_trigger", 0)
    coupons = schedule(terms, np.arange(maturity, 1e-9, -1 / often))
    period, last = 1 / terms["decisions_per_year"], schedule(terms, 1)
    puts = {round(time, 9): price for time, price in terms.get("puts", [])}
    decisions = schedule(terms, np.arange(period, maturity, period)) | last | set(puts)

    def event(time, values, spots):
        if time in decisions:
            accrued = 0 if time in coupons else coupon * ((time - maturity) * often % 1)
            if "call_price" in terms and time not in last and time >= terms.get("call_from", 0):
                called = np.minimum(values, terms["call_price"] + accrued)
                values = np.where(spots >= trigger, called, values)
            values = np.maximum(values, terms["conversion_ratio"] * spots)
            values = np.maximum(values, puts.get(time, -np.inf) + accrued)
        return values + coupon * (time in coupons)

    values = np.full(len(grid.spots), float(face))
    for time, span in backwards(terms, coupons, decisions):
        values = grid.back(settle(grid, event, time, values, [trigger]), span)
        annuity = -np.expm1(-rate * span) / rate if rate else span
        values += hazard * annuity * terms.get("recovery", 0) * face
    return today(grid, values)
