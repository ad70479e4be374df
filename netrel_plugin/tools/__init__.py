"""One module per tool. The command line and the Processing provider are both built from these."""
