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
  instruments: {drive_awg: SIM-drive_awg, control_awg: SIM-control_awg, lo1: SIM-lo1, lo2: SIM-lo2, lo3:
      SIM-lo3, carrier: SIM-carrier, pump: SIM-pump, jpa_bias: SIM-jpa_bias, card: SIM-card}
  qubits:
    Q1:
      frequency_hz: 5523451600.0
      anharmonicity_hz: -199340000.0
      bias_v: -0.015254
      flux: {sweet_spot_hz: 5524302900.0, sweet_spot_v: -0.015254, period_v: 1.9221}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.12199
      drag_s: 3.7624e-10
      thermal_population: 0.0079371
      readout:
        resonator_hz: 6840363900.0
        frequency_hz: 6839492900.0
        amplitude_v: 0.06
        centres_v:
        - [-0.0012506, -0.0030579]
        - [0.0026957, -0.00051494]
        - [0.003597, -0.0026383]
        weights: [0.11, 0.58, 0.92, 0.97, 0.95, 1.0, 0.93, 0.92, 0.9]
        covariance_v2:
        - [1.2953e-06, 1.0922e-07]
        - [1.0922e-07, 1.1212e-06]
      t2_star_s: 2.2538e-05
      t1_s: 2.9065e-05
      thermal_error: 0.00084675
      line:
        delay_s: 3.1327e-09
        crosstalk: {Q2: 0.014896, Q3: 0.010512}
        ripple:
        - {share: 0.023754, decay_s: 2.9411e-08, frequency_hz: 10080000.0}
      error_per_pulse: 0.00040031
    Q2:
      frequency_hz: 5035904500.0
      anharmonicity_hz: -199500000.0
      bias_v: 0.02198
      flux: {sweet_spot_hz: 5037247900.0, sweet_spot_v: 0.02198, period_v: 1.8163}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.11672
      drag_s: 3.7072e-10
      thermal_population: 0.011188
      readout:
        resonator_hz: 6869569100.0
        frequency_hz: 6868787500.0
        amplitude_v: 0.06
        centres_v:
        - [0.0026608, -0.002143]
        - [0.001448, 0.0028436]
        - [0.0039449, 0.0030155]
        weights: [0.15, 0.49, 0.85, 0.96, 1.0, 0.91, 0.86, 0.89, 0.91]
        covariance_v2:
        - [1.1243e-06, -7.2659e-08]
        - [-7.2659e-08, 1.5838e-06]
      t2_star_s: 1.6651e-05
      t1_s: 2.8112e-05
      thermal_error: 0.00076782
      line:
        delay_s: 4.9876e-09
        crosstalk: {Q1: 0.012186, Q3: -0.013671}
        ripple:
        - {share: -0.021128, decay_s: 3.0588e-08, frequency_hz: 9841700.0}
      error_per_pulse: 0.00037422
    Q3:
      frequency_hz: 4564644000.0
      anharmonicity_hz: -199830000.0
      bias_v: -0.010564
      flux: {sweet_spot_hz: 4566403300.0, sweet_spot_v: -0.010564, period_v: 2.0368}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.12739
      drag_s: 3.7728e-10
      thermal_population: 0.014429
      readout:
        resonator_hz: 6900057200.0
        frequency_hz: 6899416600.0
        amplitude_v: 0.06
        centres_v:
        - [-0.0030674, 0.0014855]
        - [-0.00085982, -0.0036462]
        - [-0.0035986, -0.004303]
        weights: [0.14, 0.52, 0.91, 1.0, 0.98, 0.94, 0.99, 0.94, 0.84]
        covariance_v2:
        - [1.1656e-06, -1.5525e-07]
        - [-1.5525e-07, 1.6244e-06]
      t2_star_s: 2.4812e-05
      t1_s: 3.6012e-05
      thermal_error: 0.00072012
      line:
        delay_s: 2.7763e-09
        crosstalk: {Q1: -0.0085637, Q2: 0.01648}
        ripple:
        - {share: 0.028579, decay_s: 3.0734e-08, frequency_hz: 10001000.0}
      error_per_pulse: 0.00028744
  cz:
    Q1-Q2:
      moving: Q1
      duration_s: 5.6e-08
      crossing_hz: -288780000.0
      splitting_hz: 33709000.0
      peak_angle_rad: 1.4429
      second_harmonic: 0.1152
      phases_rad: {Q1: 2.1268, Q2: -0.099882, Q3: 0.0043845}
      spectator_phases_rad: {Q1-Q3: -0.032316, Q2-Q3: 0.0089124, Q1-Q2-Q3: 0.15467}
    Q1-Q3:
      moving: Q1
      duration_s: 5.6e-08
      crossing_hz: -756670000.0
      splitting_hz: 34535000.0
      peak_angle_rad: 1.5493
      second_harmonic: 0.11918
      park_hz: {Q2: -950000000.0}
      phases_rad: {Q1: 1.4975, Q2: 0.43844, Q3: 0.0034762}
      spectator_phases_rad: {Q1-Q2: 0.16945, Q2-Q3: 0.034503, Q1-Q2-Q3: 0.10302}
    Q2-Q3:
      moving: Q2
      duration_s: 6.8e-08
      crossing_hz: -273240000.0
      splitting_hz: 27809000.0
      peak_angle_rad: 1.4545
      second_harmonic: 0.11439
      phases_rad: {Q1: -0.040161, Q2: 1.4521, Q3: -0.090606}
      spectator_phases_rad: {Q1-Q2: 0.13223, Q1-Q3: 0.017649, Q1-Q2-Q3: -0.021934}
  readout: {carrier_hz: 6750000000.0, carrier_dbm: 13.0, duration_s: 1.6e-06, gain_db: 21.0, pump_hz:
      6940000000.0, pump_dbm: 1.3437, jpa_bias_v: 1.098}
  oscillators:
    lo1: {frequency_hz: 5650000000.0, power_dbm: 13.0}
    lo2: {frequency_hz: 5170000000.0, power_dbm: 13.0}
    lo3: {frequency_hz: 4690000000.0, power_dbm: 13.0}
  lines:
    readout: {delay_s: 1.834e-07, offset_i_v: 0.0062611, offset_q_v: 0.0095006, gain: 0.95482, skew_rad:
        0.068402}
    xy1: {delay_s: 1.1598e-08, offset_i_v: -0.0075498, offset_q_v: 0.0051393, gain: 1.05, skew_rad: 0.05874}
    xy2: {delay_s: 2.7064e-08, offset_i_v: 0.010616, offset_q_v: -0.0045489, gain: 0.93868, skew_rad: 0.03964}
    xy3: {delay_s: 1.9042e-08, offset_i_v: -0.0020166, offset_q_v: -0.011731, gain: 1.0308, skew_rad:
        -0.079871}
  zz_hz: {Q1-Q2: -598660.0, Q1-Q3: -140140.0, Q2-Q3: -437650.0}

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
