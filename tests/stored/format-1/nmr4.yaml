# A simulated Bruker AVANCE at 400 MHz with 13C-labelled trans-crotonic acid, the four-qubit sample of
# "Local-measurement-based quantum state tomography via neural networks". The paper gives the molecule's values only
# in a figure. These are illustrative: shifts scaled from a 700 MHz table, and everything marked so is assumed.
format: 1
name: nmr4
platform: nmr

instruments:
  # For a real console add address: "localhost:3081" and init: {home: TopSpin's folder}.
  spectrometer: {type: tomolab.drivers.Avance}

wiring:
  spectrometer: spectrometer
  # data_folder: where TopSpin writes the data sets; by default in the store

acquisition:
  scans: 2  # for each spectrum
  relaxation_s: 50.0
  width_hz: 20000.0
  points: 32768
  rf_error: 0.03  # pulses are made to work with these errors
  offset_error_hz: 1.0
  pseudo_pure: {length_s: 14.0e-3, step_s: 50.0e-6, most_hz: 3000.0, goal: 0.997}
  gradients: {percents: [37.0, 61.0], length_s: 1.0e-3, recovery_s: 200.0e-6}
  preparation: {length_s: 25.0e-3, step_s: 50.0e-6, most_hz: 3000.0, goal: 0.997}
  readout: {length_s: 1.5e-3, step_s: 25.0e-6, most_hz: 10000.0, goal: 0.997}

limits:  # assumed; take yours from the probe's data sheet
  spectrometer.rf_power: [0, 60]  # W
  spectrometer.duty_cycle: [0, 0.01]
  spectrometer.decoupling_power: [0, 0.5]  # W
  spectrometer.decoupling_duty_cycle: [0, 0.3]
  spectrometer.gradient_strength: [0, 70]  # %
  spectrometer.gradient_length: [0, 5.0e-3]  # s in one scan

calibration:
  instruments: {spectrometer: SIM-spectrometer}
  carrier_hz: 9240.0  # O1. It and the shifts count from the base frequency BF1
  pulse_90_s: 10.0e-6
  pulse_90_power_w: 50.0
  receiver_gain: 64.0
  decoupling_w: 0.3
  shifts_hz: {C1: 1709.4, C2: 14551.9, C3: 12339.9, C4: 16769.5}
  couplings_hz: {C1-C2: 41.66, C2-C3: 69.68, C3-C4: 72.27, C1-C3: 1.44, C2-C4: 1.16, C1-C4: 7.04}

simulation:
  seed: 0
  instruments: {spectrometer: Avance}
  nmr:
    base_frequency_hz: 100.6128e+6
    nuclei:  # the shifts are a little off the calibration's; T1 and T2 are assumed
      C1: {shift_hz: 1709.6, t1_s: 5.7, t2_s: 0.84}
      C2: {shift_hz: 14552.2, t1_s: 5.3, t2_s: 0.92}
      C3: {shift_hz: 12339.8, t1_s: 5.6, t2_s: 0.66}
      C4: {shift_hz: 16769.7, t1_s: 10.2, t2_s: 0.79}
    couplings_hz: {C1-C2: 41.66, C2-C3: 69.68, C3-C4: 72.27, C1-C3: 1.44, C2-C4: 1.16, C1-C4: 7.04}
    # The rest is assumed.
    broadening_hz: 0.1
    rf_hz_per_root_w: 3545.0
    rf_spread: 0.02
    gradient_hz_per_percent: 250.0
    noise: 0.08
    receiver_phase_rad: 0.9
    dead_time_s: 6.5e-6
    group_delay: 67.98
