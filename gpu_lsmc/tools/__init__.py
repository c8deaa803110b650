"""What is built on pricing: policies, plots, studies, chains, benchmarks and the self-test."""
