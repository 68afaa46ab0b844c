"""What people see: the terminal readout, the live page, the report and the list of nights."""
