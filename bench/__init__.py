"""The benchmarks. Install the `bench` extra, then run `python -m bench` at the top of the checkout to list them."""
