"""`lowrank`: a dense state of low rank with each qubit's own noise, for qubits that form no chain."""
