# Five transmons in a chain, with the device and rack of Li et al., "Experimental demonstration of
# reconstructing quantum states with generative models". As shipped, every instrument is simulated.
# For hardware, give each instrument an `address`, delete `simulation`, and calibrate.
format: 2
name: transmon5
platform: transmon

# In the format of a QCoDeS station file.
instruments:
  xy_awg: {type: tomolab.drivers.AWG70002A}
  control_awg:
    type: tomolab.drivers.AWG5208
    init: {bias_ramp_v_per_s: 2.0}
  q3_bias: {type: tomolab.drivers.GS200, init: {ramp_rate: 1.0}}  # V/s
  jpa_bias: {type: tomolab.drivers.GS200, init: {ramp_rate: 1.0}}  # V/s
  carrier: {type: tomolab.drivers.SGS100A}
  pump: {type: tomolab.drivers.SGS100A}
  digitizer: {type: tomolab.drivers.LPD64}  # assumed: the paper names none

wiring: &wiring
  players:  # rates and amplitudes are assumed
    xy_awg: {rate_hz: 25.0e+9, amplitude_vpp: 0.5, trigger: {channel: 5, marker: 1}}
    control_awg: {rate_hz: 2.5e+9, amplitude_vpp: 1.5}  # it has no trigger, so it leads
  digitizer:
    instrument: digitizer
    channel: 1
    rate_hz: 625.0e+6
    points: 1000
    scale_v: 0.1
    trigger: {channel: 5, marker: 2}
  lines:
    xy1: {player: xy_awg, channel: 1}
    xy2: {player: xy_awg, channel: 2}
    z1: {player: control_awg, channel: 1}
    z2: {player: control_awg, channel: 2}
    z4: {player: control_awg, channel: 3}
    z5: {player: control_awg, channel: 4}
    readout: {player: control_awg, i: 5, q: 6, oscillator: carrier, mixer: built_in}
  readout: {line: readout, pump: pump, jpa_bias: jpa_bias}
  qubits:
    Q1: {drive: xy1, flux: z1}
    Q2: {drive: xy1, flux: z2}
    Q3: {drive: xy1, bias: q3_bias}
    Q4: {drive: xy2, flux: z4}
    Q5: {drive: xy2, flux: z5}
  couplings: [[Q1, Q2], [Q2, Q3], [Q3, Q4], [Q4, Q5]]
  preferred_qubits: [Q3, Q4, Q5, Q2, Q1]  # the best gates first

# All assumed.
acquisition:
  shot_period_s: 200.0e-6
  burst_shots: 2000
  data_per_reference: 4
  herald_wait_s: 0.8e-6
  timeout_s: 120

# The lowest and highest value of a parameter. A channel's `peak` is its offset plus its waveform, in volts.
limits:
  xy_awg.ch1.peak: [-0.2, 0.2]
  xy_awg.ch2.peak: [-0.2, 0.2]
  control_awg.ch1.offset: [-0.6, 0.6]
  control_awg.ch1.peak: [-0.8, 0.8]
  control_awg.ch2.offset: [-0.6, 0.6]
  control_awg.ch2.peak: [-0.8, 0.8]
  control_awg.ch3.offset: [-0.6, 0.6]
  control_awg.ch3.peak: [-0.8, 0.8]
  control_awg.ch4.offset: [-0.6, 0.6]
  control_awg.ch4.peak: [-0.8, 0.8]
  control_awg.ch5.peak: [-0.5, 0.5]
  control_awg.ch6.peak: [-0.5, 0.5]
  q3_bias.voltage: [-2.0, 2.0]
  jpa_bias.voltage: [-3.0, 3.0]
  carrier.power: [-120, 5]
  pump.power: [-120, 10]

# The output of `tomolab calibrate transmon5`, printed by `tomolab calibration show transmon5 --yaml`.
calibration:
  instruments: {xy_awg: SIM-xy_awg, control_awg: SIM-control_awg, q3_bias: SIM-q3_bias, jpa_bias: SIM-jpa_bias,
    carrier: SIM-carrier, pump: SIM-pump, digitizer: SIM-digitizer}
  qubits:
    Q1:
      operating_hz: 4615000000.0
      frequency_hz: 4614043700.0
      anharmonicity_hz: -199980000.0
      bias_v: 0.18792
      flux: {sweet_spot_hz: 4780853100.0, sweet_spot_v: -0.043854, period_v: 2.0009}
      pulse_s: 3.2e-08
      pi_amplitude_v: 0.047391
      drag_s: 4.1675e-10
      stark_hz_per_v2: {Q2: -186990000.0, Q3: 7933697100.0}
      thermal_population: 0.0062852
      readout:
        resonator_hz: 6838854200.0
        frequency_hz: 6837953400.0
        amplitude_v: 0.06
        centres_v:
        - [0.0045678, -0.0067749]
        - [0.0050549, 0.0036439]
        - [0.0096655, 0.003347]
        weights: [0.1, 0.53, 0.94, 0.97, 1.0, 0.98, 0.96, 0.97, 0.84]
        covariance_v2:
        - [5.3216e-06, 3.798e-07]
        - [3.798e-07, 7.6248e-06]
      t2_star_s: 2.3353e-06
      t1_s: 2.1234e-05
      line:
        delay_s: 3.2797e-09
        crosstalk: {Q2: 0.023434, Q4: 0.0038636, Q5: 0.00011468}
        ripple:
        - {share: 0.048656, decay_s: 2.3462e-08, frequency_hz: 11529000.0}
    Q2:
      operating_hz: 5083100000.0
      frequency_hz: 5083493600.0
      anharmonicity_hz: -198760000.0
      bias_v: 0.17601
      flux: {sweet_spot_hz: 5124797200.0, sweet_spot_v: 0.058625, period_v: 2.0848}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.058727
      drag_s: 3.8746e-10
      stark_hz_per_v2: {Q1: -455930000.0, Q3: -129240000.0}
      thermal_population: 0.0075672
      readout:
        resonator_hz: 6863513600.0
        frequency_hz: 6862608500.0
        amplitude_v: 0.05
        centres_v:
        - [0.0069, -0.0023281]
        - [0.0011967, 0.0056111]
        - [0.0054123, 0.0078616]
        weights: [0.1, 0.51, 0.89, 0.98, 0.99, 1.0, 0.99, 0.89, 0.98]
        covariance_v2:
        - [5.2439e-06, -7.4582e-07]
        - [-7.4582e-07, 6.1452e-06]
      t2_star_s: 6.622e-06
      t1_s: 1.9423e-05
      line:
        delay_s: 5.5406e-09
        crosstalk: {Q1: 0.017854, Q4: -0.007682, Q5: -2.8398e-05}
        ripple:
        - {share: -0.03704, decay_s: 3.8986e-08, frequency_hz: 9118300.0}
    Q3:
      operating_hz: 4451000000.0
      frequency_hz: 4448778800.0
      anharmonicity_hz: -199480000.0
      bias_v: 0.88341
      flux: {sweet_spot_hz: 4896199900.0, sweet_spot_v: -0.051311, period_v: 5.0073}
      pulse_s: 5.6e-08
      pi_amplitude_v: 0.028788
      drag_s: 4.1383e-10
      stark_hz_per_v2: {Q1: -731510000.0, Q2: -1442600.0}
      thermal_population: 0.020382
      readout:
        resonator_hz: 6878926100.0
        frequency_hz: 6878232100.0
        amplitude_v: 0.05
        centres_v:
        - [-0.0005531, 0.0066751]
        - [-0.0068114, -0.0012232]
        - [-0.010019, 0.0020732]
        weights: [0.13, 0.51, 0.89, 0.97, 1.0, 0.97, 0.91, 0.97, 0.88]
        covariance_v2:
        - [6.7257e-06, 1.6671e-06]
        - [1.6671e-06, 6.416e-06]
      t2_star_s: 3.5034e-06
      t1_s: 1.5348e-05
    Q4:
      frequency_hz: 5160939900.0
      anharmonicity_hz: -199310000.0
      bias_v: -0.030229
      flux: {sweet_spot_hz: 5161066400.0, sweet_spot_v: -0.030229, period_v: 1.9219}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.061298
      drag_s: 3.7414e-10
      stark_hz_per_v2: {Q5: -189130000.0}
      thermal_population: 0.0085684
      readout:
        resonator_hz: 6901200900.0
        frequency_hz: 6900544500.0
        amplitude_v: 0.05
        centres_v:
        - [0.00061967, -0.00694]
        - [0.0073695, 0.0014725]
        - [0.010944, -0.0019786]
        weights: [0.19, 0.55, 0.89, 0.99, 1.0, 0.94, 0.98, 0.89, 0.86]
        covariance_v2:
        - [6.2506e-06, 1.3175e-06]
        - [1.3175e-06, 6.3823e-06]
      t2_star_s: 2.641e-05
      t1_s: 2.3377e-05
      line:
        delay_s: 4.0776e-09
        crosstalk: {Q1: -0.00046617, Q2: -0.0060739, Q5: 0.022548}
        ripple:
        - {share: 0.0455, decay_s: 2.7657e-08, frequency_hz: 14002000.0}
    Q5:
      operating_hz: 4550000000.0
      frequency_hz: 4548133100.0
      anharmonicity_hz: -199700000.0
      bias_v: 0.1034
      flux: {sweet_spot_hz: 4571450700.0, sweet_spot_v: 0.019715, period_v: 1.9612}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.057082
      drag_s: 4.0557e-10
      stark_hz_per_v2: {Q4: -7235800.0}
      thermal_population: 0.012162
      readout:
        resonator_hz: 6918859400.0
        frequency_hz: 6918313300.0
        amplitude_v: 0.05
        centres_v:
        - [-0.0065438, 0.00066562]
        - [-0.00025695, -0.0083177]
        - [-0.0047085, -0.010946]
        weights: [0.14, 0.52, 0.93, 1.0, 0.98, 0.97, 0.98, 0.91, 0.98]
        covariance_v2:
        - [5.9727e-06, -1.1115e-06]
        - [-1.1115e-06, 7.2404e-06]
      t2_star_s: 9.1466e-06
      t1_s: 2.1517e-05
      line:
        delay_s: 2.4256e-09
        crosstalk: {Q1: 7.2254e-05, Q2: 0.0035667, Q4: 0.027838}
        ripple:
        - {share: -0.022686, decay_s: 4.3809e-08, frequency_hz: 11551000.0}
  zz_hz: {Q1-Q2: -1202000.0, Q2-Q3: -692790.0, Q3-Q4: -535580.0, Q4-Q5: -744770.0}
  cz:
    Q1-Q2:
      moving: Q2
      duration_s: 4e-08
      crossing_hz: -274250000.0
      splitting_hz: 46483000.0
      park_hz: {}
      peak_angle_rad: 1.4682
      second_harmonic: 0.10308
      phases_rad: {Q1: -0.14275, Q2: -0.85807, Q3: -0.37773, Q4: 0.0058172, Q5: -0.004972}
      spectator_phases_rad: {Q1-Q3: -0.023696, Q2-Q3: -0.28724, Q1-Q2-Q3: 0.2288}
    Q2-Q3:
      moving: Q2
      duration_s: 4e-08
      crossing_hz: -438160000.0
      splitting_hz: 48435000.0
      park_hz: {Q1: -420000000.0}
      peak_angle_rad: 1.5022
      second_harmonic: 0.10053
      phases_rad: {Q1: -2.3829, Q2: 1.0139, Q3: -0.61457, Q4: -0.019699, Q5: 0.019874}
      spectator_phases_rad: {Q1-Q2: 0.052829, Q1-Q3: 0.01765, Q2-Q4: -0.0091951, Q3-Q4: -0.0096591, Q1-Q2-Q3:
          0.16492, Q2-Q3-Q4: 0.074067}
    Q3-Q4:
      moving: Q4
      duration_s: 4e-08
      crossing_hz: -518270000.0
      splitting_hz: 49485000.0
      park_hz: {Q5: -380000000.0}
      peak_angle_rad: 1.4927
      second_harmonic: 0.12722
      phases_rad: {Q1: -0.0081721, Q2: 0.0035038, Q3: -0.96591, Q4: 1.9132, Q5: -2.7316}
      spectator_phases_rad: {Q2-Q3: 0.016907, Q2-Q4: -0.011911, Q3-Q5: -0.0030185, Q4-Q5: -0.047194, Q2-Q3-Q4:
          0.064403, Q3-Q4-Q5: 0.14255}
    Q4-Q5:
      moving: Q4
      duration_s: 4e-08
      crossing_hz: -419520000.0
      splitting_hz: 46968000.0
      park_hz: {}
      peak_angle_rad: 1.4993
      second_harmonic: 0.067414
      phases_rad: {Q1: -0.007657, Q2: 0.030178, Q3: -0.8197, Q4: -0.1356, Q5: -0.13419}
      spectator_phases_rad: {Q3-Q4: -0.64774, Q3-Q5: -0.0079937, Q3-Q4-Q5: 0.31094}
  readout: {carrier_hz: 6750000000.0, carrier_dbm: 0.0, duration_s: 1.6e-06, gain_db: 21.0, pump_hz:
      6940000000.0, pump_dbm: 1.3331, jpa_bias_v: 1.0962}
earlier_calibrations: ['ee2c36382ab6']

# The twin's truth. No estimator or calibration routine reads it. Values are from the paper's Supplementary
# Tables I and II unless marked as assumed.
simulation:
  seed: 0
  # device_seed: 1  # another chip of this design, for `tomolab calibrate` to bring up
  paced: false
  latency: true
  instruments:
    xy_awg: AWG70002A
    control_awg: AWG5208
    q3_bias: GS200
    jpa_bias: GS200
    carrier: SGS100A
    pump: SGS100A
    digitizer: LPD64
  transmon:
    cables: *wiring  # as they really are. Write them out to simulate a rack that is cabled otherwise
    couplings_hz: {Q1-Q2: 16.68e+6, Q2-Q3: 17.50e+6, Q3-Q4: 17.52e+6, Q4-Q5: 17.62e+6}
    amplifier:
      bandwidth_hz: 260.0e+6
      # The rest is assumed, to give the paper's gain of over 20 dB.
      top_frequency_hz: 7.6e+9
      flux_per_v: 0.15
      flux_offset: 0.02
      linewidth_hz: 400.0e+6
      critical_power_dbm: 2.0
      following_noise_quanta: 20
      quantum_v_per_root_hz: 2.0e-7
      signal_v_per_root_mw: 0.0105
    qubits:
      Q1:
        sweet_spot_hz: 4.781e+9
        t1_s: 20.174e-6
        t2_star_s: 2.37e-6
        anharmonicity_hz: -200.0e+6  # assumed
        thermal_population: 0.005  # assumed, to meet Table II
        rabi_hz_per_v: 6.6e+8  # assumed
        flux_per_v: 0.5  # assumed
        flux_offset: 0.02  # assumed
        flux_delay_s: 3.2e-9  # assumed
        flux_crosstalk: {Q2: 0.024, Q4: 0.004}  # assumed
        flux_ripple: [{share: 0.035, decay_s: 32.0e-9, frequency_hz: 11.0e+6}]  # assumed
        resonator:
          frequency_hz: 6.8387e+9
          linewidth_hz: 2.0e+6  # assumed
          shift_hz: -1.6e+6  # assumed
          induced_decay_hz_per_mw: 8.0e+6  # assumed, to meet Table II
      Q2:
        sweet_spot_hz: 5.124e+9
        t1_s: 19.27e-6
        t2_star_s: 6.99e-6
        anharmonicity_hz: -200.0e+6  # assumed
        thermal_population: 0.008  # assumed, to meet Table II
        rabi_hz_per_v: 7.1e+8  # assumed
        flux_per_v: 0.48  # assumed
        flux_offset: -0.03  # assumed
        flux_delay_s: 5.6e-9  # assumed
        flux_crosstalk: {Q1: 0.018, Q4: -0.008}  # assumed
        flux_ripple: [{share: -0.040, decay_s: 38.0e-9, frequency_hz: 9.0e+6}]  # assumed
        defects:  # the paper names them; their values are assumed, to meet Table I
        - {frequency_hz: 4.84e+9, linewidth_hz: 40.0e+6, decay_hz: 4.0e+6}
        - {frequency_hz: 4.67e+9, linewidth_hz: 40.0e+6, decay_hz: 5.0e+6}
        resonator:
          frequency_hz: 6.8634e+9
          linewidth_hz: 2.0e+6  # assumed
          shift_hz: -1.6e+6  # assumed
          induced_decay_hz_per_mw: 3.3e+6  # assumed, to meet Table II
      Q3:
        sweet_spot_hz: 4.896e+9
        t1_s: 15.47e-6
        t2_star_s: 3.45e-6
        anharmonicity_hz: -200.0e+6  # assumed
        thermal_population: 0.02  # assumed, to meet Table II
        rabi_hz_per_v: 6.2e+8  # assumed
        flux_per_v: 0.2  # assumed
        flux_offset: 0.01  # assumed
        flux_crosstalk: {Q2: 0.008, Q4: 0.010}  # assumed
        resonator:
          frequency_hz: 6.879e+9
          linewidth_hz: 2.0e+6  # assumed
          shift_hz: -1.6e+6  # assumed
          induced_decay_hz_per_mw: 1.0e+6  # assumed, to meet Table II
      Q4:
        sweet_spot_hz: 5.16e+9
        t1_s: 22.9e-6
        t2_star_s: 28.4e-6
        anharmonicity_hz: -200.0e+6  # assumed
        thermal_population: 0.009  # assumed, to meet Table II
        rabi_hz_per_v: 6.8e+8  # assumed
        flux_per_v: 0.52  # assumed
        flux_offset: 0.015  # assumed
        flux_delay_s: 4.4e-9  # assumed
        flux_crosstalk: {Q2: -0.006, Q5: 0.022}  # assumed
        flux_ripple: [{share: 0.045, decay_s: 28.0e-9, frequency_hz: 14.0e+6}]  # assumed
        defects:  # assumed, to meet Table I. The paper blames Q3's coherence, which gives a far smaller error
        - {frequency_hz: 4.66e+9, linewidth_hz: 40.0e+6, decay_hz: 3.5e+6}
        resonator:
          frequency_hz: 6.9013e+9
          linewidth_hz: 2.0e+6  # assumed
          shift_hz: -1.6e+6  # assumed
          induced_decay_hz_per_mw: 8.2e+6  # assumed, to meet Table II
      Q5:
        sweet_spot_hz: 4.57e+9
        t1_s: 23.39e-6
        t2_star_s: 9.18e-6
        anharmonicity_hz: -200.0e+6  # assumed
        thermal_population: 0.012  # assumed, to meet Table II
        rabi_hz_per_v: 7.3e+8  # assumed
        flux_per_v: 0.51  # assumed
        flux_offset: -0.01  # assumed
        flux_delay_s: 2.4e-9  # assumed
        flux_crosstalk: {Q2: 0.003, Q4: 0.027}  # assumed
        flux_ripple: [{share: -0.030, decay_s: 35.0e-9, frequency_hz: 12.0e+6}]  # assumed
        resonator:
          frequency_hz: 6.9191e+9
          linewidth_hz: 2.0e+6  # assumed
          shift_hz: -1.6e+6  # assumed
          induced_decay_hz_per_mw: 8.2e+6  # assumed, to meet Table II
