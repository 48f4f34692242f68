# Three transmons in a triangle, driven and read through IQ mixers, with an AlazarTech card. The device and the
# rack are made up, after what many labs have. As shipped, every instrument is simulated.
# For hardware, give each instrument but the card an `address`, delete `simulation`, and calibrate.
format: 2
name: transmon3
platform: transmon

# In the format of a QCoDeS station file.
instruments:
  drive_awg: {type: tomolab.drivers.AWG5208, init: {bias_ramp_v_per_s: 2.0}}
  control_awg: {type: tomolab.drivers.AWG5208, init: {bias_ramp_v_per_s: 2.0}}
  lo1: {type: tomolab.drivers.SGS100A}
  lo2: {type: tomolab.drivers.SGS100A}
  lo3: {type: tomolab.drivers.SGS100A}
  carrier: {type: tomolab.drivers.SGS100A}
  pump: {type: tomolab.drivers.SGS100A}
  jpa_bias: {type: tomolab.drivers.GS200, init: {ramp_rate: 1.0}}  # V/s
  card: {type: tomolab.drivers.ATS9360}

wiring: &wiring
  players:
    drive_awg: {rate_hz: 2.5e+9, amplitude_vpp: 1.0, trigger: {channel: 5, marker: 1}}
    control_awg: {rate_hz: 2.5e+9, amplitude_vpp: 1.5}  # it has no trigger, so it leads
  digitizer: {instrument: card, channel: 1, rate_hz: 1.0e+9, points: 1664, trigger: {channel: 5, marker: 2}}
  lines:
    xy1: {player: drive_awg, i: 1, q: 2, oscillator: lo1}
    xy2: {player: drive_awg, i: 3, q: 4, oscillator: lo2}
    xy3: {player: drive_awg, i: 5, q: 6, oscillator: lo3}
    z1: {player: control_awg, channel: 1}
    z2: {player: control_awg, channel: 2}
    z3: {player: control_awg, channel: 3}
    readout: {player: control_awg, i: 5, q: 6, oscillator: carrier}
  readout: {line: readout, pump: pump, jpa_bias: jpa_bias}
  qubits:
    Q1: {drive: xy1, flux: z1}
    Q2: {drive: xy2, flux: z2}
    Q3: {drive: xy3, flux: z3}
  couplings: [[Q1, Q2], [Q1, Q3], [Q2, Q3]]

acquisition:
  shot_period_s: 200.0e-6
  burst_shots: 2000
  data_per_reference: 4
  herald_wait_s: 0.8e-6
  timeout_s: 120

# The lowest and highest value of a parameter. A channel's `peak` is its offset plus its waveform, in volts.
limits:
  drive_awg.ch1.peak: [-0.4, 0.4]
  drive_awg.ch2.peak: [-0.4, 0.4]
  drive_awg.ch3.peak: [-0.4, 0.4]
  drive_awg.ch4.peak: [-0.4, 0.4]
  drive_awg.ch5.peak: [-0.4, 0.4]
  drive_awg.ch6.peak: [-0.4, 0.4]
  control_awg.ch1.offset: [-0.6, 0.6]
  control_awg.ch1.peak: [-0.8, 0.8]
  control_awg.ch2.offset: [-0.6, 0.6]
  control_awg.ch2.peak: [-0.8, 0.8]
  control_awg.ch3.offset: [-0.6, 0.6]
  control_awg.ch3.peak: [-0.8, 0.8]
  control_awg.ch5.peak: [-0.5, 0.5]
  control_awg.ch6.peak: [-0.5, 0.5]
  jpa_bias.voltage: [-3.0, 3.0]
  lo1.power: [-120, 16]
  lo2.power: [-120, 16]
  lo3.power: [-120, 16]
  carrier.power: [-120, 16]
  pump.power: [-120, 10]

# The output of `tomolab calibrate transmon3`, printed by `tomolab calibration show transmon3 --yaml`.
calibration:
  instruments: {drive_awg: SIM-drive_awg, control_awg: SIM-control_awg, lo1: SIM-lo1, lo2: SIM-lo2, lo3: SIM-lo3, carrier: SIM-carrier, pump: SIM-pump, jpa_bias: SIM-jpa_bias, card: SIM-card}
  qubits:
    Q1:
      frequency_hz: 5.52e+9
      anharmonicity_hz: -200.0e+6
      bias_v: 0.0
      flux: {sweet_spot_hz: 5.52e+9, sweet_spot_v: 0.0, period_v: 2.0}
      pulse_s: 24.0e-9
      pi_amplitude_v: 0.12
      drag_s: 0.4e-9
      thermal_population: 0.01
      readout: {resonator_hz: 6.84e+9, frequency_hz: 6.8392e+9, amplitude_v: 0.06, centres_v: [[0, 0], [0.01, 0]]}
    Q2:
      frequency_hz: 5.04e+9
      anharmonicity_hz: -200.0e+6
      bias_v: 0.0
      flux: {sweet_spot_hz: 5.04e+9, sweet_spot_v: 0.0, period_v: 2.0}
      pulse_s: 24.0e-9
      pi_amplitude_v: 0.12
      drag_s: 0.4e-9
      thermal_population: 0.01
      readout: {resonator_hz: 6.87e+9, frequency_hz: 6.8692e+9, amplitude_v: 0.06, centres_v: [[0, 0], [0.01, 0]]}
    Q3:
      frequency_hz: 4.56e+9
      anharmonicity_hz: -200.0e+6
      bias_v: 0.0
      flux: {sweet_spot_hz: 4.56e+9, sweet_spot_v: 0.0, period_v: 2.0}
      pulse_s: 24.0e-9
      pi_amplitude_v: 0.12
      drag_s: 0.4e-9
      thermal_population: 0.01
      readout: {resonator_hz: 6.9e+9, frequency_hz: 6.8992e+9, amplitude_v: 0.06, centres_v: [[0, 0], [0.01, 0]]}
  cz:
    Q1-Q2: {moving: Q1, duration_s: 56.0e-9, crossing_hz: -280.0e+6, splitting_hz: 34.0e+6, peak_angle_rad: 1.5, second_harmonic: 0.1}
    Q1-Q3: {moving: Q1, duration_s: 56.0e-9, crossing_hz: -760.0e+6, splitting_hz: 34.0e+6, peak_angle_rad: 1.5, second_harmonic: 0.1, park_hz: {Q2: -950.0e+6}}
    Q2-Q3: {moving: Q2, duration_s: 68.0e-9, crossing_hz: -280.0e+6, splitting_hz: 28.0e+6, peak_angle_rad: 1.5, second_harmonic: 0.1}
  readout: {carrier_hz: 6.75e+9, carrier_dbm: 13.0, duration_s: 1.6e-6, gain_db: 21.0, pump_hz: 6.94e+9, pump_dbm: 1.0, jpa_bias_v: 1.1}
  oscillators:
    lo1: {frequency_hz: 5.65e+9, power_dbm: 13.0}
    lo2: {frequency_hz: 5.17e+9, power_dbm: 13.0}
    lo3: {frequency_hz: 4.69e+9, power_dbm: 13.0}

# The twin's truth, all of it assumed. No estimator or calibration routine reads it.
simulation:
  seed: 0
  # device_seed: 1  # another chip and other mixers of this design, for `tomolab calibrate` to bring up
  paced: false
  latency: true
  instruments:
    drive_awg: AWG5208
    control_awg: AWG5208
    lo1: SGS100A
    lo2: SGS100A
    lo3: SGS100A
    carrier: SGS100A
    pump: SGS100A
    jpa_bias: GS200
    card: ATS9360
  units:  # the local oscillators have neither of the modulators
    lo1: {options: 'SGS-B106,SGS-B26'}
    lo2: {options: 'SGS-B106,SGS-B26'}
    lo3: {options: 'SGS-B106,SGS-B26'}
  transmon:
    cables: *wiring  # as they really are. Write them out to simulate a rack that is cabled otherwise
    lines:
      xy1: {delay_s: 12.0e-9, leakage_v: [0.008, -0.005], gain: 1.05, skew_rad: 0.06}
      xy2: {delay_s: 27.0e-9, leakage_v: [-0.011, 0.004], gain: 0.94, skew_rad: 0.04}
      xy3: {delay_s: 19.0e-9, leakage_v: [0.003, 0.012], gain: 1.03, skew_rad: -0.08}
      readout: {delay_s: 183.0e-9, leakage_v: [-0.006, -0.009], gain: 0.96, skew_rad: 0.07}
    couplings_hz: {Q1-Q2: 12.0e+6, Q1-Q3: 12.0e+6, Q2-Q3: 10.0e+6}
    amplifier:
      bandwidth_hz: 260.0e+6
      top_frequency_hz: 7.6e+9
      flux_per_v: 0.15
      flux_offset: 0.02
      linewidth_hz: 400.0e+6
      critical_power_dbm: 2.0
      following_noise_quanta: 20
      quantum_v_per_root_hz: 1.0e-7
      signal_v_per_root_mw: 0.0055
    qubits:
      Q1:
        sweet_spot_hz: 5.523e+9
        anharmonicity_hz: -200.0e+6
        t1_s: 31.0e-6
        t2_star_s: 22.0e-6
        thermal_population: 0.008
        rabi_hz_per_v: 6.9e+8
        flux_per_v: 0.52
        flux_offset: 0.008
        flux_delay_s: 3.6e-9
        flux_crosstalk: {Q2: 0.015, Q3: 0.011}
        flux_ripple: [{share: 0.025, decay_s: 30.0e-9, frequency_hz: 10.0e+6}]
        resonator: {frequency_hz: 6.8403e+9, linewidth_hz: 2.0e+6, shift_hz: -1.6e+6, induced_decay_hz_per_mw: 2.0e+6}
      Q2:
        sweet_spot_hz: 5.036e+9
        anharmonicity_hz: -200.0e+6
        t1_s: 27.0e-6
        t2_star_s: 18.0e-6
        thermal_population: 0.011
        rabi_hz_per_v: 7.2e+8
        flux_per_v: 0.55
        flux_offset: -0.012
        flux_delay_s: 4.8e-9
        flux_crosstalk: {Q1: 0.012, Q3: -0.014}
        flux_ripple: [{share: -0.02, decay_s: 30.0e-9, frequency_hz: 10.0e+6}]
        resonator: {frequency_hz: 6.8696e+9, linewidth_hz: 2.0e+6, shift_hz: -1.6e+6, induced_decay_hz_per_mw: 2.0e+6}
      Q3:
        sweet_spot_hz: 4.565e+9
        anharmonicity_hz: -200.0e+6
        t1_s: 35.0e-6
        t2_star_s: 25.0e-6
        thermal_population: 0.014
        rabi_hz_per_v: 6.6e+8
        flux_per_v: 0.49
        flux_offset: 0.005
        flux_delay_s: 2.8e-9
        flux_crosstalk: {Q1: -0.009, Q2: 0.017}
        flux_ripple: [{share: 0.03, decay_s: 30.0e-9, frequency_hz: 10.0e+6}]
        resonator: {frequency_hz: 6.9002e+9, linewidth_hz: 2.0e+6, shift_hz: -1.6e+6, induced_decay_hz_per_mw: 2.0e+6}
