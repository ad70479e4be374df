"""The scripts behind every figure in the manual. `make bench` runs them all."""
