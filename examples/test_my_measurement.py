"""Testing a lab's own measurement script on the mock station. The `mock_station` fixture comes with tomolab."""

from contextlib import ExitStack, closing

import numpy as np
import pytest

from tomolab.drivers import AWG5208, AWG70002A, LPD64, SGS100A, MissedTrigger

# Each test also fails if the script exceeds a limit, sends a command that is refused, or leaves a drive on.
pytestmark = pytest.mark.mock_station(strict=True)


def drive_q4(addresses, amplitude_v, shots=20):
    """The script under test: a 40 ns pulse on Q4, then a readout pulse. Gives the traces."""
    with ExitStack() as stack:
        kinds = {"xy_awg": AWG70002A, "control_awg": AWG5208, "carrier": SGS100A, "digitizer": LPD64}
        xy, control, carrier, digitizer = (
            stack.enter_context(closing(kind(n, addresses[n]))) for n, kind in kinds.items()
        )
        for switch_off in (carrier.off, xy.stop, control.stop):
            stack.callback(switch_off)
        times_s = np.arange(2400) / 25e9
        pulse = amplitude_v / 0.25 * (times_s < 40e-9) * np.cos(2 * np.pi * 5.158e9 * times_s)
        tick = np.arange(2500)
        probe = 0.1 * (tick >= 125) * np.cos(2 * np.pi * 150e6 * tick / 2.5e9)
        markers = (tick < 50) + 2 * ((tick >= 125) & (tick < 175))  # 1 starts the XY AWG, 2 the digitizer
        xy.load_sequence(xy.upload_sequence([[xy.upload_waveform(pulse)]] * shots, "ATRigger"), [2])
        control.load_sequence(
            control.upload_sequence([[control.upload_waveform(probe, markers)]] * shots, "ITRigger"), [5]
        )
        xy.trigger_level(0.5)
        xy.ch2.state(1)
        control.trigger_source("INT")
        control.ch5.resolution(14)
        control.ch5.state(1)
        carrier.frequency(6.75e9)
        carrier.IQ_state(True)
        carrier.on()
        digitizer.configure(channel=1, sample_rate_hz=625e6, points=1000)
        digitizer.trigger_level(0.5)
        digitizer.arm(shots)
        xy.play()
        control.play()
        control.wait_until_stopped(timeout_s=60)
        digitizer.wait(timeout_s=1)
        return digitizer.fetch().volts()


def test_my_pi_pulse_flips_the_qubit(mock_station):
    traces = drive_q4(mock_station.addresses, amplitude_v=0.0184)
    assert traces.shape == (20, 1000)
    assert mock_station.true_state(["Q4"])[1, 1].real > 0.95


@pytest.mark.mock_station("transmon5", seed=3)
def test_my_script_notices_a_missed_trigger(mock_station):
    mock_station.inject("miss_trigger", "digitizer", after=5)
    with pytest.raises(MissedTrigger):
        drive_q4(mock_station.addresses, amplitude_v=0.0184)
