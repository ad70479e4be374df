"""The steps by which `hydraulic_data` makes a hydraulic model of plain layers."""
