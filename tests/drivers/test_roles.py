import numpy as np
import pytest
from qcodes.instrument import Instrument

from tomolab import drivers
from tomolab.drivers import ATS9360, AWG5208, GS200, LPD64, SGS100A, DigitizerUse, MissedTrigger, PlayerUse
from tomolab.mock_instruments import MockRack


@pytest.fixture(autouse=True)
def _closed():
    yield
    Instrument.close_all()


def test_each_driver_fills_its_role_and_no_other():
    roles = {
        drivers.WaveformPlayer: {"AWG5208", "AWG70002A"},
        drivers.Digitizer: {"LPD64", "ATS9360"},
        drivers.Source: {"SGS100A"},
        drivers.BiasSource: {"GS200"},
    }
    models = set().union(*roles.values())
    assert {
        role: {name for name in models if issubclass(getattr(drivers, name), role)} for role in roles
    } == roles


def test_a_frame_starts_at_the_delay_that_was_asked_for(addresses):
    scope = LPD64("scope", addresses["scope"])
    for delay_s in (0.0, 300e-9):
        scope.configure(3, 625e6, 1000, delay_s)
        assert float(scope.ask("WFMOutpre:XZEro?")) == pytest.approx(delay_s, abs=1e-12)


def test_a_generator_without_modulators_is_never_asked_about_them():
    with MockRack({"instruments": {"lo": "SGS100A"}, "units": {"lo": {"options": "SGS-B106"}}}) as rack:
        source = SGS100A("lo", rack.addresses["lo"], timeout=0.2)
        assert not {"pulsemod_state", "IQ_state"} & set(source.snapshot(update=True)["parameters"])
        source.check_errors()
        assert source.limits() == drivers.SourceLimits((1e6, 6e9), (-20, 25), has_modulator=False)


@pytest.mark.parametrize("left", ["SOUR:FUNC CURR;:SOUR:LEV 1E-3", "SOUR:RANG 0.1;:SOUR:LEV 0.05"])
def test_a_bias_source_in_another_mode_is_ramped_down_before_it_is_changed(addresses, left):
    GS200("earlier", addresses["source"]).write(f"{left};:OUTP 1")
    source = GS200("source", addresses["source"], ramp_rate=1.0)
    source.make_room(0.9)
    assert (source.state(), source.source_mode(), source.voltage_range(), source.voltage()) == (
        0,
        "VOLT",
        10,
        0,
    )


def test_undoing_all_outputs_off_brings_no_offset_back(addresses):
    awg = AWG5208("awg", addresses["awg"])
    awg.write("SOUR2:VOLT:OFFS 0.4;:OUTP2 1;:OUTP:OFF 1")
    awg.take_over(PlayerUse(2.5e9, 1.0, (1, 2), (), None))
    assert (awg.all_output_off(), awg.ch2.state()) == (False, 0)


def test_a_long_table_takes_two_commands_a_step_and_is_freed_whole(addresses, monkeypatch):
    awg = AWG5208("awg", addresses["awg"])
    names = [awg.upload_waveform(np.full(2400, level)) for level in (0.0, 0.1)]
    sent = []
    write = awg._write_bytes
    monkeypatch.setattr(
        awg, "_write_bytes", lambda line, what: (sent.extend(line.split(b";")), write(line, what))
    )
    table = awg.upload_sequence([[names[0]] * 6, [names[1]] * 6] * 250, "ATRigger")
    assert len(sent) == 2 * 500 + 2 * 7
    awg.discard_sequences({table})
    assert len(awg.sequenceList) == 3
    awg.discard_sequences(())
    assert awg.sequenceList == []


def test_the_card_says_when_triggers_are_missing_and_can_be_opened_again():
    with MockRack({"instruments": {"card": "ATS9360"}}) as rack:
        for _ in range(2):
            card = ATS9360("card", rack.addresses["card"])
            assert card.IDN()["serial"] == "SIM-card"
            card.take_over(DigitizerUse(2, 1e9, 256, 0.1))
            card.arm(7)
            with pytest.raises(MissedTrigger, match="fewer than 7 triggers"):
                card.wait(0.01)
            card.close()
