"""Option chains: implied volatility, scoring against quotes, and hedging."""
