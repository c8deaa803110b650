"""gpu-lsmc beside other least-squares pricers, and against its targets. See docs/harness.md."""
