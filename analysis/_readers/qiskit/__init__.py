"""What Qiskit's results, its primitives and qiskit-experiments write as JSON, brought into one form."""
