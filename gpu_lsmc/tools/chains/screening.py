"""Which of a chain's quotes to leave out, after Paletta's §6.2.1."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.fields import Number, Value
from gpu_lsmc.contracts.exercise import American, European
from gpu_lsmc.tools.chains.entries import Entry, Quoted, check_range
from gpu_lsmc.tools.chains.quotes import Market


class Screen(Value):
    min_quote: Number = 0.0
    min_days: Number = 0.0

    @classmethod
    def asked(cls, screen: bool, **least: Any) -> Self | None:
        given = {name: value for name, value in least.items() if value is not None}
        return cls(**given) if screen or given else None

    def _check(self) -> None:
        for name in ("min_quote", "min_days"):
            self._require(name, lambda least: least >= 0, "zero or more")

    def objection(self, market: Market, quote: float, maturity: float, spreads: bool) -> str | None:
        """To one quote. `spreads` is whether the chain has bids and asks at all."""
        if spreads and not (market.get("bid") and market.get("ask")):
            return "has no bid or no ask"
        traded = [market[role] for role in ("volume", "open_interest") if role in market]
        if "open_interest" in market and not any(traded):
            return "has no volume and no open interest"
        if quote < self.min_quote:
            return f"is quoted below {self.min_quote:g}"
        if 365 * maturity < self.min_days - 1e-9:
            return f"expires within {self.min_days:g} days"
        return None


def screen_out(strips: Iterable[Quoted], screen: Screen, spreads: bool, bounded: bool) -> None:
    """`bounded` is whether the forwards, and so the bounds on each price, are known."""
    series: dict[Hashable, list[Entry]] = defaultdict(list)
    styles: dict[Hashable, dict[type, Entry]] = defaultdict(dict)
    for strip, entries in strips:
        for entry in (entry for entry in entries if entry.is_open):
            years = entry.terms["maturity"]
            entry.screened = screen.objection(entry.market, entry.quote, years, spreads)
        if bounded:
            check_range(strip, entries)
        for entry, request in zip(entries, strip.requests, strict=True):
            terms, style = entry.terms, type(request.option.exercise)
            if entry.is_open:
                series[entry.expiry, style, terms["type"]].append(entry)
                styles[entry.expiry, terms["type"], terms["strike"]][style] = entry
    for own in series.values():
        offers = [
            _Offer(e.terms["strike"], e.market.get("bid", e.quote), e.market.get("ask", e.quote))
            for e in own
        ]
        for row in _against_neighbours(offers, 1 if own[0].terms["type"] == "call" else -1):
            own[row].screened = "allows arbitrage against the strikes beside it"
    for twins in styles.values():
        if {American, European} <= twins.keys() and twins[American].quote < twins[European].quote:
            twins[American].screened = "is quoted below the European on the same terms"


class _Offer(NamedTuple):
    """A quote with no spread is its own bid and ask."""

    strike: float
    bid: float
    ask: float


def _against_neighbours(offers: Sequence[_Offer], sign: float) -> Iterator[int]:
    """Of one expiry's calls or puts, those to drop so that no spread or butterfly is free."""
    table = np.array(offers) * [-sign, 1, 1]  # Prices then rise with the first column.
    kept = np.argsort(table[:, 0], kind="stable").tolist()
    while len(kept) > 1 and (gains := _free_money(table[kept])).max() > 1e-9 * table[:, 2].max():
        worst = int(gains.argmax())
        suspects = kept[max(worst - 1, 0) : worst + 2]
        culprit = min(suspects, key=lambda k: _free_money(table[[j for j in kept if j != k]]).sum())
        kept.remove(culprit)
        yield culprit


def _free_money(table: Floats) -> Floats:
    """From selling each option, and buying its dearer neighbour or a mix of both."""
    strike, bid, ask = table.T
    cover = np.append(ask[1:], np.inf)
    share = np.nan_to_num((strike[1:-1] - strike[:-2]) / (strike[2:] - strike[:-2]), nan=1)
    cover[1:-1] = np.minimum(cover[1:-1], share * ask[2:] + (1 - share) * ask[:-2])
    gains: Floats = np.maximum(bid - cover, 0)
    return gains
