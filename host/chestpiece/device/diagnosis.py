"""What an examination says about a board, and the cure for each fault. The limits are design estimates."""

from statistics import median

import numpy as np

from chestlink import FIRMWARE_VERSION, codec, frames
from chestpiece.device.checks import Check, Grade
from chestpiece.device.examination import Examination
from chestpiece.device.level import Level
from chestpiece.device.settings import CHIPS, PSRAM_CURE, PSRAM_HEAP_BYTES
from chestpiece.samples import RATE_HZ
from chestpiece.sources.card import card_warning
from chestpiece.sources.power import NIGHT_S, running_time_s
from chestpiece.storage.wav import FULL_SCALE

LOUDER_SLOT = 20  # times the other's range: a wired slot hears at least its microphone's own noise
FLOATING_SPAN = 1 << 23  # half the 24-bit range, which a microphone cannot fill in both slots
CLIPPED_SHARE = 0.001
RATE_TOLERANCE = 0.001  # beyond it the firmware takes the difference for overruns
BLOCK_S = 0.02  # the board answers once a block
HIGH_LOAD_PERCENT, FULL_LOAD_PERCENT = 80, 98
LEAST_FREE_KIB = 3
LEAST_RESERVE_BYTES = 20_000  # for NimBLE and the ESP32-S3's AES: see docs/dev/firmware.md
LEAST_BACKLOG_S = {"esp32s3": 30 * 60, "esp32": 10}
RECORD_SAMPLES, RECORD_HEAD_BYTES = 200, 6  # of firmware/backlog.py
GOOD_FETCH_SPEED, LEAST_FETCH_SPEED = 2.0, 1.05
HIGHEST_CELL_MV = 4400
REPORT = "Please report this, with this whole text."
OVERRUNNING = "not checked: the board is losing samples (see Filter load)"
RESTART = "Then switch the board off and on, since it probes the wires only at start-up."


def diagnose(seen: Examination) -> list[Check]:
    if seen.statuses and seen.statuses[-1].shutdown_cause:  # it has stopped sampling, so nothing else can be judged
        return [_identity(seen), _battery(seen)]
    checks = [_identity(seen), _microphone(seen), _level(seen), _sample_rate(seen)]
    if seen.statuses:
        checks += [_load(seen), _memory(seen), _reserve(seen), _backlog(seen), _battery(seen), *_card_and_clock(seen)]
    else:
        checks.append(Check("Status", "the board sent none").fail(REPORT))
    return [*checks, _link(seen)]


def _identity(seen: Examination) -> Check:
    device = seen.device
    check = Check(
        "Firmware",
        f"{device.firmware} on {device.name} ({CHIPS.get(device.facts['board'])}, id {device.id}), "
        f"gain {device.gain_db} dB, after {device.facts['reset_cause']}",
    )
    if device.facts["reset_cause"] == "watchdog":
        return check.warn(f"The firmware hung or crashed before this start. {REPORT}")
    if device.firmware != FIRMWARE_VERSION:
        return check.warn(f"This program comes with {FIRMWARE_VERSION}. Run `chestpiece flash`.")
    return check


def _microphone(seen: Examination) -> Check:
    left, right = seen.device.facts["slot_spans"]

    def found(state: str) -> Check:
        return Check("Microphone", f"{state} (24-bit range at start-up: left {left}, right {right})")

    if min(left, right) > FLOATING_SPAN:
        return found("noise in both slots: the data line is floating").fail(
            f"Resolder the data wire (SD), and fit the 100 kOhm resistor from it to ground. {RESTART}"
        )
    if right > LOUDER_SLOT * max(left, 1):
        return found("on the wrong channel").fail(
            f"Connect the microphone's L/R pin to ground; on a PCM1809, use input 1. {RESTART}"
        )
    # What little audio comes through overruns says nothing, so the probe at start-up decides then.
    if _is_silent(seen) and (not left or (len(seen.samples) and not seen.has_overrun)):
        return found("silent: the data line is unplugged, or the microphone has no power or clock").fail(
            f"Check the data wire (SD), then 3V3, ground, SCK and WS, against hardware/wiring.md. {RESTART}"
        )
    return found("alive")


def _is_silent(seen: Examination) -> bool:
    samples = seen.samples
    return len(samples) < RECORD_SAMPLES or bool(samples.min() == samples.max())


def _level(seen: Examination) -> Check:
    if _is_silent(seen):
        return Check("Level", "not checked: no sound arrived", Grade.SKIPPED)
    level = Level.of((seen.samples / FULL_SCALE).astype(np.float32))
    check = Check("Level", f"{level.rms_dbfs:.0f} dBFS, peak {round(level.peak_dbfs)} dBFS")
    again = "Leave the chest piece untouched and try again."
    advice = level.gain_advice(seen.device.gain_db)
    if level.clipped_share >= CLIPPED_SHARE:
        return Check("Level", f"clipping in {level.clipped_share:.1%} of samples; {check.finding}").fail(
            f"{again} If it still clips, {advice or 'check its wires'}."
        )
    if level.is_too_loud and advice:
        return check.warn(f"That leaves no room for snores. {again} If it is still this loud, {advice}.")
    return check


def _sample_rate(seen: Examination) -> Check:
    """Samples taken between early and late readings of the board's count, by the laptop's clock."""
    if seen.has_overrun:  # The count then includes samples that were never taken.
        return Check("Sample rate", OVERRUNNING, Grade.SKIPPED)
    pairs = list(zip(seen.readings, seen.readings[len(seen.readings) * 2 // 3 :], strict=False))
    span_s = min(last.elapsed_s - first.elapsed_s for first, last in pairs)
    if span_s <= 0:
        return Check("Sample rate", "the board's clock could not be read twice").fail(REPORT)
    rate_hz = median((last.index - first.index) / (last.elapsed_s - first.elapsed_s) for first, last in pairs)
    doubt_hz = RATE_HZ * (median(reading.round_trip_s for reading in seen.readings) + BLOCK_S) / span_s
    check = Check("Sample rate", f"{rate_hz:.0f} Hz, give or take {doubt_hz:.0f}, for a nominal {RATE_HZ}")
    if abs(rate_hz - RATE_HZ) <= doubt_hz + RATE_HZ * RATE_TOLERANCE:
        return check
    return check.fail(f"The board's clock is off. {REPORT}")


def _load(seen: Examination) -> Check:
    loads = [status.load_percent for status in seen.statuses]
    finding = f"{median(loads):.0f}%, at most {max(loads)}%; {seen.statuses[-1].overruns} overruns since start-up"
    if median(loads) >= FULL_LOAD_PERCENT:
        return Check("Filter load", f"the processor is too slow to keep up: {finding}").fail(
            "Run `chestpiece flash` to restore the firmware. If that does not help, use a 240 MHz ESP32-S3 and "
            "report this, with this whole text."
        )
    if seen.has_overrun:
        return Check("Filter load", finding).fail(f"The board stalls and loses audio. {REPORT}")
    check = Check("Filter load", finding)
    return check.warn(f"Little is left for the radio. {REPORT}") if median(loads) >= HIGH_LOAD_PERCENT else check


def _lacks_psram(seen: Examination) -> bool:
    heap_bytes = seen.device.facts["backlog_bytes"] + 1024 * seen.statuses[-1].free_kib
    return bool(seen.device.facts["board"] == "esp32s3" and heap_bytes < PSRAM_HEAP_BYTES)


def _memory(seen: Examination) -> Check:
    facts, free_kib = seen.device.facts, seen.statuses[-1].free_kib
    finding = (
        f"{free_kib} KiB free beside the backlog; "
        f"garbage collection {facts['collect_ms']} ms, of {facts['pause_ms']} allowed"
    )
    if _lacks_psram(seen):
        return Check("Memory", f"PSRAM is missing; {finding}").fail(PSRAM_CURE)
    check = Check("Memory", finding)
    if facts["collect_ms"] > facts["pause_ms"]:
        return check.warn(f"A collection may lose audio. {REPORT}")
    return check.warn(f"Reconnecting may fail. {REPORT}") if free_kib < LEAST_FREE_KIB else check


def _reserve(seen: Examination) -> Check:
    free_bytes = seen.device.facts["idf_free_bytes"]
    check = Check("Reserve", f"{free_bytes // 1024} KiB left to ESP-IDF, which needs them for Bluetooth and AES")
    return check.warn(f"The link may drop. {REPORT}") if free_bytes < LEAST_RESERVE_BYTES else check


def _backlog(seen: Examination) -> Check:
    size = seen.device.facts["backlog_bytes"]
    if _is_silent(seen):
        return Check("Backlog", f"{size // 1024} KiB; its length in time depends on the sound", Grade.SKIPPED)
    depth_s = size / _coded_bytes_a_second(seen)
    depth = f"{int(depth_s / 60)} min" if depth_s >= 120 else f"{int(depth_s)} s"
    check = Check("Backlog", f"{size // 1024} KiB, which holds {depth} of this sound")
    if depth_s < LEAST_BACKLOG_S.get(seen.device.facts["board"], 0):
        return check.warn("A longer time out of range leaves a gap. Keep the laptop beside the bed.")
    return check


def _coded_bytes_a_second(seen: Examination) -> float:
    count = len(seen.samples) // RECORD_SAMPLES
    records = seen.samples[: count * RECORD_SAMPLES].view(np.uint16).reshape(count, -1).tolist()
    room = bytearray(codec.HEAD_BYTES + RECORD_SAMPLES * codec.WORST_SAMPLE_BYTES)
    coded = sum(RECORD_HEAD_BYTES + codec.encode(record, RECORD_SAMPLES, room, 0, len(room)) for record in records)
    return coded * RATE_HZ / (count * RECORD_SAMPLES)


def _battery(seen: Examination) -> Check:
    status = seen.statuses[-1]
    millivolts = status.battery_mv
    wiring = "Check the cell's plug, and on a FeatherS3 the two resistors in hardware/wiring.md."
    if millivolts is None:
        return Check("Battery", "no reading").warn(
            f"{wiring} An early ESP32 with no ADC calibration never gives one, so charge it before every night."
        )
    volts = f"{millivolts / 1000:.2f} V"
    if millivolts > HIGHEST_CELL_MV:
        return Check("Battery", f"{volts}, more than a cell can give").warn(wiring)
    if millivolts < frames.LOW_BATTERY_MV or status.shutdown_cause:
        return Check("Battery", f"low: {volts}").fail("Take the board off and charge it.")
    left_s = running_time_s(seen.device.facts["board"], millivolts)
    outlook = "on USB power, so do not wear it now" if status.on_usb else f"an estimated {int(left_s / 3600)} h left"
    chip = "" if status.temperature_c is None else f"; the chip is at {status.temperature_c} degrees C"
    check = Check("Battery", f"{volts}, {outlook}{chip}")
    return check.warn("This may not last a night. Charge it before wearing.") if left_s < NIGHT_S else check


def _card_and_clock(seen: Examination) -> list[Check]:
    status = seen.statuses[-1]
    if status.card is None:
        reason = "a plain ESP32 cannot use one" if seen.device.facts["board"] == "esp32" else "none is fitted"
        return [Check("Card", f"{reason}, so a night needs a laptop", Grade.SKIPPED)]
    room = "" if status.card_room_s is None else f", with room for {int(status.card_room_s / 3600)} h"
    card, clock = Check("Card", status.card + room), Check("Clock", "running, and now set by this laptop")
    if status.clock_was_lost is None:
        clock = Check("Clock", "none answers").warn("Nights on the card will have no start time. Check SDA and SCL.")
    elif status.clock_was_lost:
        clock = Check("Clock", "had lost the time at switch-on, and is now set").warn(
            "Switch the board off and on, and try again. If this repeats, fit a new CR1220 coin cell."
        )
    return [card.fail(cure) if (cure := card_warning(status)) else card, clock]


def _link(seen: Examination) -> Check:
    if seen.has_overrun:
        return Check("Link", OVERRUNNING, Grade.SKIPPED)
    round_trip_ms = 1000 * median(reading.round_trip_s for reading in seen.readings)
    load = (
        "of silence" if _is_silent(seen) else f"about {seen.fetch_speed * _coded_bytes_a_second(seen) / 1e3:.1f} kB/s"
    )
    check = Check("Link", f"{seen.fetch_speed:.1f} times real time ({load}); round trip {round_trip_ms:.0f} ms")
    cure = "Bring the laptop nearer, disconnect Bluetooth headphones, or try another adapter."
    if seen.fetch_speed < LEAST_FETCH_SPEED:
        return check.fail(f"That is too slow to record. {cure}")
    return (
        check.warn(f"It will catch up slowly after a break. {cure}") if seen.fetch_speed < GOOD_FETCH_SPEED else check
    )
