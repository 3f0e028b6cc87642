"""Speed beside the peers. `python -m benchmarks` records what the book shows."""
