"""`mpo`: a locally purified matrix product, for a chain with little entanglement across each cut."""
