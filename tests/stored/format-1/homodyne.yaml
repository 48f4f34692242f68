# A simulated balanced homodyne detector for heralded light, after "Experimental machine learning quantum homodyne
# tomography". Only the efficiency of 62% is the paper's; all other values are assumed. The light source is
# simulated, and its protocol is this project's own.
format: 1
name: homodyne
platform: homodyne

instruments:
  source: {type: tomolab.drivers.LightSource}
  piezo: {type: tomolab.drivers.GS200, init: {ramp_rate: 10.0}}
  digitizer: {type: tomolab.drivers.LPD64}

wiring:
  source: source  # its heralds trigger the digitizer
  shifter: piezo  # moves a mirror in the local oscillator's path
  digitizer: digitizer
  digitizer_channel: 1

acquisition:
  sample_rate_hz: 1.25e+9
  points: 1000
  herald_rate_hz: 5000.0  # for deadlines and dry runs
  phase_steps: 12  # a batch is one turn
  per_step: 200
  vacuum_frames: 1500  # before each turn

limits:
  piezo.voltage: [-5, 5]

calibration:
  instruments: {source: SIM-source, piezo: SIM-piezo, digitizer: SIM-digitizer}
  efficiency: 0.62  # in all, with the electronic noise. Results are corrected for it
  mode_centre_s: 100.0e-9  # the temporal mode is exp(-|t - centre| / width), counted from the herald
  mode_width_s: 12.0e-9
  volts_per_turn: 6.0  # roughly; the fringe is fitted. Its sign says which way the phase runs
  centre_v: 0.0
  scale_v: 0.03  # for each division
  trigger_level_v: 0.5

simulation:
  seed: 0
  instruments: {source: LightSource, piezo: GS200, digitizer: LPD64}
  optics:
    source: source
    shifter: piezo
    digitizer: digitizer
    digitizer_channel: 1
    herald_rate_hz: 5000.0
    mode_centre_s: 100.0e-9
    mode_width_s: 12.0e-9
    transmission: 0.64
    shot_noise_v_per_root_hz: 5.0e-7
    electronic_noise_v_per_root_hz: 9.0e-8  # 15 dB below, which acts as a loss of 3%
    offset_v: 0.002
    reference_alpha: 7.0
    phase_rad_per_v: 1.09
    phase_rad_per_v2: 0.015
    phase_drift_rad_per_root_s: 0.03
    phase_jitter_rad: 0.02
