"""The steps from the layers' features to the arrays and tables of a network."""
