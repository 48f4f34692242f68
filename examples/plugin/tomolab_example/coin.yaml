# A station of the example platform. It has no instruments.
format: 1
name: coin
platform: coin
acquisition:
  batch_shots: 1000
  shot_period_s: 1.0e-4
