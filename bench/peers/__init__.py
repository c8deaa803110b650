"""gpu-lsmc beside QuantLib and FinancePy, and against its targets. See docs/harness.md."""
