"""What the report says of the recording itself."""

from chestpiece.analysis.night import Night
from chestpiece.results.audio_input import AudioInput, gaps_of, recording_of, singles_of
from chestpiece.samples import CLIP_S
from chestpiece.views.report.details import Detail
from chestpiece.views.words import counted, length, sentence_case


def recording_details(night: Night, name: str | None, sound: AudioInput | None, names_device: bool) -> list[Detail]:
    rows = [Detail("Name", name)] if name else []
    rows.append(Detail("Length", length(night.duration_s)))
    if night.started:
        rows.append(Detail("Started", night.started.isoformat(" ", "seconds")))
    if night.from_s:
        rows.append(Detail("Analysed from", f"{length(night.from_s)} into the input"))
    if sound and (parts := len(singles_of(sound))) > 1:
        rows.append(Detail("Joined from", counted(parts, "part")))
    if night.channel is not None:
        rows.append(Detail("Channel", str(night.channel), f"at {night.sample_rate_hz:,g} Hz"))
    recording, gaps = (recording_of(sound), gaps_of(sound)) if sound else (None, [])
    device = recording and recording.info.get("device")
    if names_device and isinstance(device, dict) and device.get("name"):
        rows.append(Detail("Device", str(device["name"])))
    if gaps:
        missing_s = sum(gap.end_s - gap.start_s for gap in gaps)
        rows.append(Detail("Audio missing", length(missing_s), f"in {counted(len(gaps), 'gap')}"))
    elif recording:
        rows.append(Detail("Audio missing", "none"))
    for tone in night.clips.summary()["steady_tones"]:
        taken_out = f"taken out of {length(min(night.duration_s, CLIP_S * tone['clips']))}"
        rows.append(Detail(sentence_case(tone["kind"]), f"{tone['frequency_hz']:g} Hz", taken_out))
    if night.method == "paper":
        rows.append(Detail("Labels", "Wang and Jiang's method"))
    return rows
