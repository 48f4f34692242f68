# A simulated register of 100 qubits, for states that are too large for the transmon twin. It is gate-level, and
# its protocol is this project's own: no real instrument speaks it.
format: 1
name: register
platform: register

instruments:
  register: {type: tomolab.drivers.Register}

wiring:
  register: register
  qubits: 100

acquisition:
  shot_period_s: 200.0e-6
  burst_shots: 1000
  data_per_reference: 2

calibration:
  instruments: {register: SIM-register}

simulation:
  seed: 0
  paced: true  # so that a run can be watched; false is as fast as it goes
  instruments: {register: Register}
  register:  # each noise is one probability, a list with one for each qubit, or a range to draw those from
    qubits: 100
    depolarizing: 0.004  # these three act once on each qubit, after the circuit
    bitflip: 0.0
    phaseflip: 0.0
    layer: {low: 0.0, high: 0.01}  # depolarizing after each layer of brickwork
    readout: 0.005  # a bit is misread
    readout_decay: 0.0  # a 1 is read as 0 besides
