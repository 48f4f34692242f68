# A made-up rack that is described by this file alone: four transmons in a star, with no JPA. The hub has no flux line,
# and its neighbours come down to it. An AWG70002A drives three qubits directly, and one has an IQ mixer.
#     tomolab run examples/star4.yaml --state ghz:4
format: 2
name: star4
platform: transmon

instruments:
  fast_awg: {type: tomolab.drivers.AWG70002A}
  slow_awg: {type: tomolab.drivers.AWG5208, init: {bias_ramp_v_per_s: 2.0}}
  lo: {type: tomolab.drivers.SGS100A}
  carrier: {type: tomolab.drivers.SGS100A}
  scope: {type: tomolab.drivers.LPD64}

wiring: &wiring
  players:
    slow_awg: {rate_hz: 2.0e+9, amplitude_vpp: 1.5}
    fast_awg: {rate_hz: 20.0e+9, amplitude_vpp: 0.5, trigger: {channel: 1, marker: 1}}
  digitizer: {instrument: scope, channel: 3, rate_hz: 1.25e+9, points: 2000, scale_v: 0.1, trigger: {channel: 7, marker: 1}}
  lines:
    shared: {player: fast_awg, channel: 1}
    own: {player: fast_awg, channel: 2}
    mixed: {player: slow_awg, i: 5, q: 4, oscillator: lo}
    flux_a: {player: slow_awg, channel: 1}
    flux_b: {player: slow_awg, channel: 2}
    flux_c: {player: slow_awg, channel: 3}
    probe: {player: slow_awg, i: 7, q: 8, oscillator: carrier, mixer: built_in}
  readout: {line: probe}
  qubits:
    A: {drive: shared, flux: flux_a}
    hub: {drive: shared}
    B: {drive: own, flux: flux_b}
    C: {drive: mixed, flux: flux_c}
  couplings: [[hub, A], [hub, B], [hub, C]]

acquisition: {shot_period_s: 250.0e-6, burst_shots: 2000, data_per_reference: 4, timeout_s: 120}

limits:
  slow_awg.ch1.peak: [-0.8, 0.8]
  slow_awg.ch2.peak: [-0.8, 0.8]
  slow_awg.ch3.peak: [-0.8, 0.8]

# The output of `tomolab calibrate`, which started from design values.
calibration:
  instruments: {fast_awg: SIM-fast_awg, slow_awg: SIM-slow_awg, lo: SIM-lo, carrier: SIM-carrier, scope:
      SIM-scope}
  qubits:
    A:
      frequency_hz: 5556253200.0
      anharmonicity_hz: -199880000.0
      bias_v: 0.00035106
      flux: {sweet_spot_hz: 5556842500.0, sweet_spot_v: 0.00035106, period_v: 1.9583}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.063097
      drag_s: 3.8855e-10
      thermal_population: 0.010497
      readout:
        resonator_hz: 7070411400.0
        frequency_hz: 7069492200.0
        amplitude_v: 0.05
        centres_v:
        - [0.0056264, -0.00010132]
        - [-0.00046918, 0.0045737]
        - [0.0024025, 0.0071084]
        weights: [0.17, 0.49, 0.9, 1.0, 1.0, 0.96, 0.94, 0.96, 0.92]
        covariance_v2:
        - [1.9131e-06, -3.7398e-07]
        - [-3.7398e-07, 1.8543e-06]
      t2_star_s: 2.1348e-05
      t1_s: 2.9475e-05
      thermal_error: 0.00054092
      stark_hz_per_v2: {hub: -396460000.0}
      line:
        delay_s: 2.092e-10
        crosstalk: {B: 0.00021419, C: 0.00023741}
        ripple: []
      error_per_pulse: 0.00026588
    hub:
      frequency_hz: 4892321800.0
      anharmonicity_hz: -199630000.0
      bias_v: 0.0
      flux: {sweet_spot_hz: 4900000000.0, sweet_spot_v: 0.0, period_v: 2.0}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.058845
      drag_s: 3.8359e-10
      thermal_population: 0.010695
      readout:
        resonator_hz: 7099603200.0
        frequency_hz: 7098803700.0
        amplitude_v: 0.05
        centres_v:
        - [0.0042005, 0.0032895]
        - [-0.0036144, 0.0034833]
        - [-0.0027762, 0.0074019]
        weights: [0.14, 0.46, 0.92, 1.0, 0.94, 1.0, 0.92, 0.94, 0.98]
        covariance_v2:
        - [2.1477e-06, -1.2715e-07]
        - [-1.2715e-07, 1.4646e-06]
      t2_star_s: 2.9274e-05
      t1_s: 3.6989e-05
      thermal_error: 0.00055684
      stark_hz_per_v2: {A: -122080000.0}
      error_per_pulse: 0.00030648
    B:
      frequency_hz: 5644242800.0
      anharmonicity_hz: -199900000.0
      bias_v: 8.1836e-05
      flux: {sweet_spot_hz: 5644755100.0, sweet_spot_v: 8.1836e-05, period_v: 2.0834}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.060483
      drag_s: 3.9494e-10
      thermal_population: 0.010851
      readout:
        resonator_hz: 7130163000.0
        frequency_hz: 7129388900.0
        amplitude_v: 0.05
        centres_v:
        - [-0.0050524, 0.0012685]
        - [-0.00056409, -0.0050806]
        - [-0.0040575, -0.0067328]
        weights: [0.14, 0.53, 0.93, 0.97, 0.99, 0.99, 0.98, 1.0, 0.94]
        covariance_v2:
        - [1.8119e-06, -4.2266e-07]
        - [-4.2266e-07, 2.3456e-06]
      t2_star_s: 1.4174e-05
      t1_s: 2.5619e-05
      thermal_error: 0.00057444
      line:
        delay_s: -3.4622e-10
        crosstalk: {A: 0.0006349, C: 0.00034281}
        ripple: []
      error_per_pulse: 0.00040767
    C:
      frequency_hz: 5757181800.0
      anharmonicity_hz: -199970000.0
      bias_v: 1.2548e-05
      flux: {sweet_spot_hz: 5758278200.0, sweet_spot_v: 1.2548e-05, period_v: 1.8825}
      pulse_s: 2.4e-08
      pi_amplitude_v: 0.11646
      drag_s: 3.5616e-10
      thermal_population: 0.011066
      readout:
        resonator_hz: 7159662200.0
        frequency_hz: 7158989200.0
        amplitude_v: 0.05
        centres_v:
        - [0.0044994, 0.0021704]
        - [-0.0030377, 0.0046539]
        - [-0.0011806, 0.0081037]
        weights: [0.14, 0.5, 0.88, 0.98, 0.97, 1.0, 0.92, 0.91, 0.97]
        covariance_v2:
        - [2.1354e-06, -2.2656e-07]
        - [-2.2656e-07, 1.7112e-06]
      t2_star_s: 2.0247e-05
      t1_s: 2.8331e-05
      thermal_error: 0.00056489
      line:
        delay_s: -3.2335e-10
        crosstalk: {A: 0.00068018, B: -0.00012502}
        ripple: []
      error_per_pulse: 0.00035106
  cz:
    A-hub:
      moving: A
      duration_s: 5.2e-08
      crossing_hz: -464300000.0
      splitting_hz: 36988000.0
      peak_angle_rad: 1.5091
      second_harmonic: 0.13749
      phases_rad: {A: 0.21163, hub: -0.13334, B: -0.011954, C: 0.018907}
      spectator_phases_rad: {A-B: 0.0013466, A-C: -0.002446, hub-B: -0.0082305, hub-C: -0.021607, A-hub-B:
          0.0073905, A-hub-C: 0.026537}
    hub-B:
      moving: B
      duration_s: 5.2e-08
      crossing_hz: -552010000.0
      splitting_hz: 37188000.0
      peak_angle_rad: 1.5141
      second_harmonic: 0.088429
      phases_rad: {A: 0.007874, hub: -0.15797, B: 0.99017, C: -0.0079763}
      spectator_phases_rad: {A-hub: -0.01508, A-B: -0.024034, hub-C: 0.0071158, B-C: -0.019999, A-hub-B:
          0.043998, hub-B-C: 0.041444}
    hub-C:
      moving: C
      duration_s: 5.2e-08
      crossing_hz: -668060000.0
      splitting_hz: 34122000.0
      peak_angle_rad: 1.5599
      second_harmonic: 0.12107
      phases_rad: {A: -0.0094815, hub: -0.12093, B: 0.0048551, C: 1.6783}
      spectator_phases_rad: {A-hub: 0.017089, A-C: -0.0068053, hub-B: -0.022392, B-C: -0.0095917, A-hub-C:
          0.043378, hub-B-C: 0.036962}
  readout: {carrier_hz: 7250000000.0, carrier_dbm: 0.0, duration_s: 1.6e-06}
  oscillators:
    lo: {frequency_hz: 5900000000.0, power_dbm: 13.0}
  lines:
    probe: {delay_s: 3.112e-07}
    shared: {delay_s: -3.6482e-08}
    own: {delay_s: -3.0978e-08}
    mixed: {delay_s: 7.8142e-09, offset_i_v: -0.0054522, offset_q_v: -0.0099553, gain: 0.921, skew_rad:
        -0.049235}
  zz_hz: {A-hub: -325000.0, hub-B: -267800.0, hub-C: -154520.0}

simulation:
  latency: true
  instruments: {fast_awg: AWG70002A, slow_awg: AWG5208, lo: SGS100A, carrier: SGS100A, scope: LPD64}
  units:
    slow_awg: {firmware: 6.1.0061.0}  # its markers lag by 2 ns, where the wiring expects 74
  transmon:
    cables: *wiring
    lines:
      shared: {delay_s: 35.0e-9}
      own: {delay_s: 41.0e-9}
      mixed: {delay_s: 8.0e-9, leakage_v: [0.006, 0.009], gain: 0.92, skew_rad: -0.05}
      probe: {delay_s: 240.0e-9}
    couplings_hz: {hub-A: 13.0e+6, hub-B: 13.5e+6, hub-C: 12.5e+6}
    amplifier: {following_noise_quanta: 20, quantum_v_per_root_hz: 3.0e-7, signal_v_per_root_mw: 0.09}
    qubits:
      A:
        sweet_spot_hz: 5.556e+9
        anharmonicity_hz: -200.0e+6
        t1_s: 30.0e-6
        t2_star_s: 20.0e-6
        thermal_population: 0.01
        rabi_hz_per_v: 6.6e+8
        flux_per_v: 0.51
        resonator: {frequency_hz: 7.0703e+9, linewidth_hz: 2.0e+6, shift_hz: -1.6e+6}
      hub:
        sweet_spot_hz: 4.893e+9
        anharmonicity_hz: -200.0e+6
        t1_s: 40.0e-6
        t2_star_s: 30.0e-6
        thermal_population: 0.01
        rabi_hz_per_v: 7.1e+8
        flux_per_v: 0.0
        resonator: {frequency_hz: 7.0996e+9, linewidth_hz: 2.0e+6, shift_hz: -1.6e+6}
      B:
        sweet_spot_hz: 5.644e+9
        anharmonicity_hz: -200.0e+6
        t1_s: 25.0e-6
        t2_star_s: 15.0e-6
        thermal_population: 0.01
        rabi_hz_per_v: 6.9e+8
        flux_per_v: 0.48
        resonator: {frequency_hz: 7.1302e+9, linewidth_hz: 2.0e+6, shift_hz: -1.6e+6}
      C:
        sweet_spot_hz: 5.757e+9
        anharmonicity_hz: -200.0e+6
        t1_s: 28.0e-6
        t2_star_s: 22.0e-6
        thermal_population: 0.01
        rabi_hz_per_v: 7.3e+8
        flux_per_v: 0.53
        resonator: {frequency_hz: 7.1598e+9, linewidth_hz: 2.0e+6, shift_hz: -1.6e+6}
