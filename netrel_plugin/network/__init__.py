"""The network, and building it from layers or an EPANET model."""
