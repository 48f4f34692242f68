"""The first thing to play on a rack: the triggers and one weak readout pulse, with no qubit driven."""

from tomolab.drivers import InstrumentError, MissedTrigger
from tomolab.lab._calibration import Refused
from tomolab.lab._platforms.transmon.routines import timing
from tomolab.lab._platforms.transmon.sweeper import Sweeper


def first_light(sweeper: Sweeper) -> list[str]:
    """What was found, in sentences. Raises InstrumentError if a clock, a trigger or the readout line fails."""
    wiring = sweeper.setup.wiring
    try:
        late_s = timing.lateness_s(timing.acquire(sweeper.probing_only(), ()), sweeper.setup)
    except MissedTrigger as error:
        cables = {name: player.trigger for name, player in wiring.players.items() if player.trigger}
        cables[wiring.digitizer.instrument] = wiring.digitizer.trigger
        name = str(error).split()[0]
        where = (
            f"marker {cables[name].marker} of {wiring.leader}.ch{cables[name].channel}"
            if name in cables
            else "it"
        )
        raise InstrumentError(f"{error} Check the cable from {where}.") from None
    except Refused as refusal:
        raise InstrumentError(f"The triggers arrive, but {refusal}.") from None
    triggered = [*(name for name in wiring.players if name != wiring.leader), wiring.digitizer.instrument]
    arrival = "on time."
    if abs(late_s) > timing.TOLERANCE_S:
        arrival = f"{abs(late_s) * 1e9:.0f} ns {'late' if late_s > 0 else 'early'}. `tomolab calibrate` corrects that."
    return [
        "The clocks are locked.",
        f"The markers of {wiring.leader} trigger {' and '.join(triggered)}.",
        f"The readout pulse reaches {wiring.digitizer.instrument} {arrival}",
    ]
