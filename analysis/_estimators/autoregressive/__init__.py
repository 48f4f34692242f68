"""`rnn` and `transformer`: networks that give each qubit's outcome, given those before it."""
