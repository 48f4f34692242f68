# Five transmons in a chain, with the device and rack of Li et al., "Experimental demonstration of
# reconstructing quantum states with generative models". As shipped, every instrument is simulated.
# For hardware, give each instrument an `address`, delete `simulation`, and calibrate.
format: 1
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

wiring:
  xy_awg: xy_awg
  control_awg: control_awg
  carrier: carrier
  pump: pump
  jpa_bias: jpa_bias
  digitizer: digitizer
  readout_i_channel: 5
  readout_q_channel: 6
  digitizer_channel: 1
  xy_trigger: {channel: 5, marker: 1}
  digitizer_trigger: {channel: 5, marker: 2}
  qubits:  # in the order of the chain
    Q1: {xy_channel: 1, flux_channel: 1}
    Q2: {xy_channel: 1, flux_channel: 2}
    Q3: {xy_channel: 1, bias_source: q3_bias}
    Q4: {xy_channel: 2, flux_channel: 3}
    Q5: {xy_channel: 2, flux_channel: 4}
  preferred_qubits: [Q3, Q4, Q5, Q2, Q1]  # the best gates first

# All assumed.
acquisition:
  shot_period_s: 200.0e-6
  burst_shots: 2000
  data_per_reference: 4
  herald_wait_s: 0.8e-6
  timeout_s: 120
  xy_rate_hz: 25.0e+9
  xy_amplitude_vpp: 0.5
  control_rate_hz: 2.5e+9
  control_amplitude_vpp: 1.5
  digitizer_rate_hz: 625.0e+6
  digitizer_points: 1000
  digitizer_scale_v: 0.1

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
      frequency_hz: 4613506300.0
      anharmonicity_hz: -200080000.0
      bias_v: 0.18828
      flux: {sweet_spot_hz: 4781436900.0, sweet_spot_v: -0.044021, period_v: 2.002}
      pulse_s: 3.2e-08
      pi_amplitude_v: 0.0474
      drag_s: 3.9125e-10
      stark_hz_per_v2: {Q2: -170920000.0, Q3: 8080974800.0}
      thermal_population: 0.0064109
      readout:
        resonator_hz: 6838866500.0
        frequency_hz: 6837953700.0
        amplitude_v: 0.06
        centres_v:
        - [0.0045245, -0.0067382]
        - [0.0050985, 0.0038206]
        - [0.0096886, 0.0033007]
        weights: [0.16, 0.51, 0.89, 1.0, 0.92, 0.93, 0.91, 0.85, 0.85]
        covariance_v2:
        - [5.1488e-06, 5.6769e-07]
        - [5.6769e-07, 7.9477e-06]
      t2_star_s: 2.2752e-06
      t1_s: 1.9606e-05
      line:
        delay_s: 3.1928e-09
        crosstalk: {Q2: 0.024225, Q4: 0.0043958, Q5: -0.00021374}
        ripple:
        - {share: 0.060787, decay_s: 2.104e-08, frequency_hz: 12261000.0}
    Q2:
      operating_hz: 5083100000.0
      frequency_hz: 5082933500.0
      anharmonicity_hz: -198620000.0
      bias_v: 0.17679
      flux: {sweet_spot_hz: 5125428600.0, sweet_spot_v: 0.058804, period_v: 2.0802}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.05871
      drag_s: 3.7658e-10
      stark_hz_per_v2: {Q1: -376290000.0, Q3: -26083000.0}
      thermal_population: 0.0077748
      readout:
        resonator_hz: 6863508000.0
        frequency_hz: 6862629500.0
        amplitude_v: 0.05
        centres_v:
        - [0.0068536, -0.0025221]
        - [0.0012924, 0.0057958]
        - [0.0054712, 0.0079494]
        weights: [0.14, 0.46, 0.91, 1.0, 0.99, 0.94, 0.9, 0.9, 0.98]
        covariance_v2:
        - [5.2269e-06, -7.3762e-07]
        - [-7.3762e-07, 6.2237e-06]
      t2_star_s: 6.8662e-06
      t1_s: 2.0284e-05
      line:
        delay_s: 5.5342e-09
        crosstalk: {Q1: 0.017604, Q4: -0.0084531, Q5: -0.00034406}
        ripple:
        - {share: -0.041378, decay_s: 3.6597e-08, frequency_hz: 9204100.0}
    Q3:
      operating_hz: 4451000000.0
      frequency_hz: 4449069800.0
      anharmonicity_hz: -199890000.0
      bias_v: 0.88314
      flux: {sweet_spot_hz: 4896977500.0, sweet_spot_v: -0.051528, period_v: 5.0031}
      pulse_s: 5.6e-08
      pi_amplitude_v: 0.028883
      drag_s: 3.7004e-10
      stark_hz_per_v2: {Q1: -688000000.0, Q2: 124190000.0}
      thermal_population: 0.022426
      readout:
        resonator_hz: 6878922800.0
        frequency_hz: 6878182100.0
        amplitude_v: 0.05
        centres_v:
        - [-0.00080871, 0.0068931]
        - [-0.0064444, -0.0012541]
        - [-0.010192, 0.002041]
        weights: [0.12, 0.48, 0.89, 1.0, 0.99, 0.9, 0.93, 0.94, 0.85]
        covariance_v2:
        - [6.5866e-06, 1.6897e-06]
        - [1.6897e-06, 7.1881e-06]
      t2_star_s: 3.4611e-06
      t1_s: 1.6197e-05
    Q4:
      frequency_hz: 5160941900.0
      anharmonicity_hz: -199120000.0
      bias_v: -0.030184
      flux: {sweet_spot_hz: 5161269800.0, sweet_spot_v: -0.030184, period_v: 1.923}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.061292
      drag_s: 3.9788e-10
      stark_hz_per_v2: {Q5: -371000000.0}
      thermal_population: 0.010537
      readout:
        resonator_hz: 6901218100.0
        frequency_hz: 6900555700.0
        amplitude_v: 0.05
        centres_v:
        - [0.00053801, -0.006892]
        - [0.007496, 0.0015328]
        - [0.010997, -0.0018983]
        weights: [0.14, 0.62, 0.96, 1.0, 1.0, 0.97, 0.95, 0.94, 0.89]
        covariance_v2:
        - [6.4012e-06, 1.3223e-06]
        - [1.3223e-06, 6.3875e-06]
      t2_star_s: 2.939e-05
      t1_s: 2.4963e-05
      line:
        delay_s: 4.2302e-09
        crosstalk: {Q1: -0.00023427, Q2: -0.0063347, Q5: 0.021597}
        ripple:
        - {share: 0.043176, decay_s: 2.8866e-08, frequency_hz: 14153000.0}
    Q5:
      operating_hz: 4550000000.0
      frequency_hz: 4548677200.0
      anharmonicity_hz: -199720000.0
      bias_v: 0.10233
      flux: {sweet_spot_hz: 4570788300.0, sweet_spot_v: 0.019936, period_v: 1.9615}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.05717
      drag_s: 4.0725e-10
      stark_hz_per_v2: {Q4: -175470000.0}
      thermal_population: 0.011901
      readout:
        resonator_hz: 6918852400.0
        frequency_hz: 6918321700.0
        amplitude_v: 0.05
        centres_v:
        - [-0.0065987, 0.00068642]
        - [-0.00023317, -0.00845]
        - [-0.0047972, -0.011115]
        weights: [0.11, 0.51, 0.91, 1.0, 0.96, 0.94, 0.9, 0.9, 0.85]
        covariance_v2:
        - [5.9601e-06, -1.3855e-06]
        - [-1.3855e-06, 7.6879e-06]
      t2_star_s: 9.1356e-06
      t1_s: 2.3831e-05
      line:
        delay_s: 2.7036e-09
        crosstalk: {Q1: -7.391e-05, Q2: 0.0031396, Q4: 0.026688}
        ripple:
        - {share: -0.033782, decay_s: 3.4856e-08, frequency_hz: 12085000.0}
  zz_hz: {Q1-Q2: -1258300.0, Q2-Q3: -684070.0, Q3-Q4: -489310.0, Q4-Q5: -731480.0}
  cz:
    Q1-Q2:
      moving: Q2
      duration_s: 4e-08
      crossing_hz: -274020000.0
      splitting_hz: 46214000.0
      park_hz: {}
      peak_angle_rad: 1.4598
      second_harmonic: 0.128
      phases_rad: {Q1: -0.12445, Q2: -1.0881, Q3: -0.39123, Q4: -0.017249, Q5: 0.0034171}
      spectator_phases_rad: {Q2-Q3: -0.3214}
    Q2-Q3:
      moving: Q2
      duration_s: 4e-08
      crossing_hz: -437350000.0
      splitting_hz: 48958000.0
      park_hz: {Q1: -420000000.0}
      peak_angle_rad: 1.482
      second_harmonic: 0.14051
      phases_rad: {Q1: -2.2637, Q2: 0.67994, Q3: -0.63323, Q4: 0.011311, Q5: -0.012257}
      spectator_phases_rad: {Q1-Q2: 0.079195, Q3-Q4: 0.014732}
    Q3-Q4:
      moving: Q4
      duration_s: 4e-08
      crossing_hz: -515100000.0
      splitting_hz: 49078000.0
      park_hz: {Q5: -380000000.0}
      peak_angle_rad: 1.5472
      second_harmonic: 0.088875
      phases_rad: {Q1: 0.013498, Q2: -0.041604, Q3: -0.9874, Q4: 2.6024, Q5: -3.172}
      spectator_phases_rad: {Q2-Q3: 0.025753, Q4-Q5: -0.043282}
    Q4-Q5:
      moving: Q4
      duration_s: 4e-08
      crossing_hz: -417440000.0
      splitting_hz: 47533000.0
      park_hz: {}
      peak_angle_rad: 1.5254
      second_harmonic: 0.069686
      phases_rad: {Q1: 0.045398, Q2: -0.041915, Q3: -0.82832, Q4: -0.06643, Q5: -0.18352}
      spectator_phases_rad: {Q3-Q4: -0.69151}
  readout: {carrier_hz: 6750000000.0, carrier_dbm: 0.0, duration_s: 1.6e-06, gain_db: 21.0, pump_hz:
      6940000000.0, pump_dbm: 1.3354, jpa_bias_v: 1.0949}

# The twin's truth. No estimator or calibration routine reads it. Values are from the paper's Supplementary
# Tables I and II unless marked as assumed.
simulation:
  seed: 0
  # device_seed: 1  # another chip of this design, for `tomolab calibrate` to bring up
  paced: false
  instruments:
    xy_awg: AWG70002A
    control_awg: AWG5208
    q3_bias: GS200
    jpa_bias: GS200
    carrier: SGS100A
    pump: SGS100A
    digitizer: LPD64
  transmon:
    cables:  # as they really are, whatever `wiring` believes
      xy_awg: xy_awg
      control_awg: control_awg
      carrier: carrier
      pump: pump
      jpa_bias: jpa_bias
      digitizer: digitizer
      readout_i_channel: 5
      readout_q_channel: 6
      digitizer_channel: 1
      xy_trigger: {channel: 5, marker: 1}
      digitizer_trigger: {channel: 5, marker: 2}
    couplings_hz: [16.68e+6, 17.50e+6, 17.52e+6, 17.62e+6]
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
        xy_channel: 1
        flux_channel: 1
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
        xy_channel: 1
        flux_channel: 2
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
        xy_channel: 1
        bias_source: q3_bias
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
        xy_channel: 2
        flux_channel: 3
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
        xy_channel: 2
        flux_channel: 4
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
