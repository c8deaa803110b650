"""The `grid` engine: finite differences on one GBM asset, with cash dividends and curves."""
