# Any Qiskit sampler as a station. As shipped it is Qiskit Aer with a noise model.
# For IBM's hardware there is the station `ibm`. For another provider's, name a function of your own under
# `sampler`, and set `simulated: false`.
format: 1
name: aer
platform: sampler

wiring:
  # Called for each batch with `seed` and the options. It gives a SamplerV2, and the backend to compile for.
  sampler: tomolab.lab.aer_sampler
  options:  # all assumed
    one_qubit_error: 0.0005
    two_qubit_error: 0.01
    one_for_zero: 0.01
    zero_for_one: 0.03
  qubits: 50
  simulated: true

acquisition:
  shot_period_s: 250.0e-6  # only for the duration that a dry run gives
  burst_shots: 2000
  data_per_reference: 4
