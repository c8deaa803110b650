"""Paletta (2015)."""

from bench.papers.paletta import approximations, hedging, random_baskets, regressions, six_baskets

TABLES = {
    "2.2": six_baskets.table_2_2,
    "2.3": random_baskets.table_2_3,
    "2.5": hedging.table_2_5,
    "4.1": approximations.table_4_1,
    "4.4": hedging.table_4_4,
    "5.3": regressions.table_5_3,
    "5.4": regressions.table_5_4,
    "5.5": regressions.table_5_5,
    "5.6": regressions.table_5_6,
}
