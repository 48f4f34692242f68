"""`local`: a whole state from one- and two-body expectation values, as the ground state of a fitted Hamiltonian."""
