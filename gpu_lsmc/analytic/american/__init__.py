"""Quasi-analytic American options under GBM (Paletta 2015, §3.4 and chapter 4).

Each method turns `Puts`, which have a strike of 1 and a positive rate, into a `Solution`.
"""
