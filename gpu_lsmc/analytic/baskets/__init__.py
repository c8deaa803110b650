"""European baskets and spreads by matching moments (Paletta 2015, chapter 2)."""
