"""Whole states from one- and two-body expectation values, through the Hamiltonian whose ground state they are."""
