"""The harness behind `gpu-lsmc bench`. docs/harness.md says what it measures, and how."""
