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

calibration:
  instruments: {xy_awg: SIM-xy_awg, control_awg: SIM-control_awg, q3_bias: SIM-q3_bias, jpa_bias: SIM-jpa_bias,
    carrier: SIM-carrier, pump: SIM-pump, digitizer: SIM-digitizer}
  qubits:
    Q1:
      operating_hz: 4.615e+9
      frequency_hz: 4614222000.0
      anharmonicity_hz: -200000000.0
      bias_v: 0.1919
      flux: {sweet_spot_hz: 4781000000.0, sweet_spot_v: -0.04, period_v: 2.0}
      pulse_s: 3.2e-08
      pi_amplitude_v: 0.047348
      drag_s: 3.9789e-10
      stark_hz_per_v2: {Q2: -138400000.0, Q3: 7421449000.0}
      thermal_population: 0.005
      readout:
        resonator_hz: 6838700000.0
        frequency_hz: 6837900000.0
        amplitude_v: 0.06
        centres_v:
        - [0.0049004, -0.0064314]
        - [0.0048382, 0.0037634]
    Q2:
      operating_hz: 5.0831e+9
      frequency_hz: 5084083000.0
      anharmonicity_hz: -200000000.0
      bias_v: 0.1788
      flux: {sweet_spot_hz: 5124000000.0, sweet_spot_v: 0.0625, period_v: 2.0833}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.058685
      drag_s: 3.9789e-10
      stark_hz_per_v2: {Q1: -397560000.0, Q3: -183110000.0}
      thermal_population: 0.008
      readout:
        resonator_hz: 6863400000.0
        frequency_hz: 6862600000.0
        amplitude_v: 0.05
        centres_v:
        - [0.0068225, -0.0019446]
        - [0.0014719, 0.005554]
    Q3:
      operating_hz: 4.451e+9
      frequency_hz: 4449953000.0
      anharmonicity_hz: -200000000.0
      bias_v: 0.8833
      flux: {sweet_spot_hz: 4896000000.0, sweet_spot_v: -0.05, period_v: 5.0}
      pulse_s: 5.6e-08
      pi_amplitude_v: 0.028802
      drag_s: 3.9789e-10
      stark_hz_per_v2: {Q1: -642400000.0, Q2: -72673000.0}
      thermal_population: 0.02
      readout:
        resonator_hz: 6879000000.0
        frequency_hz: 6878200000.0
        amplitude_v: 0.05
        centres_v:
        - [-0.001048, 0.0065551]
        - [-0.0065744, -0.0012491]
    Q4:
      frequency_hz: 5160943000.0
      anharmonicity_hz: -200000000.0
      bias_v: -0.0287
      flux: {sweet_spot_hz: 5160000000.0, sweet_spot_v: -0.028846, period_v: 1.9231}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.061275
      drag_s: 3.9789e-10
      stark_hz_per_v2: {Q5: -183760000.0}
      thermal_population: 0.009
      readout:
        resonator_hz: 6901300000.0
        frequency_hz: 6900500000.0
        amplitude_v: 0.05
        centres_v:
        - [0.0012123, -0.0069412]
        - [0.0071758, 0.0014986]
    Q5:
      operating_hz: 4.550e+9
      frequency_hz: 4549449000.0
      anharmonicity_hz: -200000000.0
      bias_v: 0.1005
      flux: {sweet_spot_hz: 4570000000.0, sweet_spot_v: 0.019608, period_v: 1.9608}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.057078
      drag_s: 3.9789e-10
      stark_hz_per_v2: {Q4: -107390000.0}
      thermal_population: 0.012
      readout:
        resonator_hz: 6919100000.0
        frequency_hz: 6918300000.0
        amplitude_v: 0.05
        centres_v:
        - [-0.0065703, 0.00028214]
        - [-0.00033495, -0.008401]
  zz_hz: {Q1-Q2: -1218100.0, Q2-Q3: -677480.0, Q3-Q4: -533080.0, Q4-Q5: -736310.0}
  cz:
    Q1-Q2:
      moving: Q2
      duration_s: 4e-08
      crossing_hz: -269860000.0
      splitting_hz: 47178000.0
      park_hz: {}
      peak_angle_rad: 1.5546
      second_harmonic: 0.12453
      phases_rad: {Q1: -0.13292, Q2: -1.1547, Q3: -0.063799, Q4: -0.00040569, Q5: -2.6541e-06}
      spectator_phases_rad: {Q2-Q3: -0.3178, Q3-Q4: 0.00049905, Q4-Q5: -1.2361e-05}
    Q2-Q3:
      moving: Q2
      duration_s: 4e-08
      crossing_hz: -434130000.0
      splitting_hz: 49497000.0
      park_hz: {Q1: -420000000.0}
      peak_angle_rad: 1.5188
      second_harmonic: 0.10292
      phases_rad: {Q1: -2.152, Q2: 1.8304, Q3: -0.1742, Q4: -0.00045981, Q5: -9.4404e-06}
      spectator_phases_rad: {Q1-Q2: 0.084837, Q3-Q4: 0.0010838, Q4-Q5: -3.4817e-05}
    Q3-Q4:
      moving: Q4
      duration_s: 4e-08
      crossing_hz: -510990000.0
      splitting_hz: 49554000.0
      park_hz: {Q5: -380000000.0}
      peak_angle_rad: 1.5288
      second_harmonic: 0.10583
      phases_rad: {Q1: -1.4156e-05, Q2: 0.00093376, Q3: -0.1856, Q4: -2.9128, Q5: -2.9906}
      spectator_phases_rad: {Q1-Q2: -0.00010099, Q2-Q3: 0.00034924, Q4-Q5: -0.047408}
    Q4-Q5:
      moving: Q4
      duration_s: 4e-08
      crossing_hz: -411490000.0
      splitting_hz: 49837000.0
      park_hz: {}
      peak_angle_rad: 1.6083
      second_harmonic: 0.10881
      phases_rad: {Q1: -3.8757e-06, Q2: 0.00075791, Q3: -0.10815, Q4: -0.49851, Q5: -0.17716}
      spectator_phases_rad: {Q1-Q2: -2.9717e-05, Q2-Q3: -9.64e-07, Q3-Q4: -0.68736}
  readout: {carrier_hz: 6750000000.0, carrier_dbm: 0.0, duration_s: 1.6e-06, gain_db: 21.0, pump_hz: 6940000000.0, pump_dbm: 
      1.3, jpa_bias_v: 1.1075}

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
