# A backend of IBM Quantum. As shipped it is a fake one, which is simulated here and needs no account.
# For real hardware, name the backend, give its number of qubits, and set `simulated: false`.
format: 1
name: ibm
platform: sampler

wiring:
  sampler: tomolab.lab.ibm_sampler
  options:
    backend: fake_manila
    # account: NAME  # one saved with QiskitRuntimeService.save_account, if not the default. No token goes here.
  qubits: 5
  simulated: true

acquisition:
  shot_period_s: 250.0e-6  # only for the duration that a dry run gives, which leaves out the provider's queue
  burst_shots: 20000  # each batch is one job, and waits in the queue by itself
  data_per_reference: 4
