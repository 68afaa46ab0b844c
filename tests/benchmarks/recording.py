"""Measure the recording side: the simulator's speed, the backlogs' depth, the daemon's load and the prediction's delay.

python -m tests.benchmarks.recording --corpus DIR
"""

import argparse
import io
import os
import pty
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
import soundfile as sf
from rich.console import Console

from chestlink import codec
from chestpiece.recorder.live_analysis import LiveAnalysisProcess
from chestpiece.recorder.state import Link, LiveState
from chestpiece.research.compose import compose
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ
from chestpiece.storage import Recording
from chestpiece.storage.writer import NightWriter
from chestpiece.views.terminal import Readout
from chestpiece.views.terminal_words import prediction_words
from tests.night import correlation, plan_with, record, samples, watching

RECORD = (sys.executable, "-m", "chestpiece", "record", "--no-browser", "--simulate")


def simulated_hour(hour, scratch):
    started = time.perf_counter()
    subprocess.run([*RECORD, hour, "--speed", "max", "--out", scratch / "hour"], check=True, stdout=subprocess.DEVNULL)
    took_s = time.perf_counter() - started
    night = Recording.open(next((scratch / "hour").iterdir()))
    played, recorded = sf.read(hour)[0], samples(night)
    print(f"A composed hour at --speed max, report included: {took_s:.1f} s, {3600 / took_s:.0f} times real time")
    print(f"  {len(recorded)} of {len(played)} samples; correlation in 50-800 Hz {correlation(played, recorded):.4f}")
    return recorded


def coding(recorded):
    flac, out, words = io.BytesIO(), bytearray(700), recorded.astype(np.int16).view(np.uint16)
    sf.write(flac, recorded.astype(np.int16), RATE_HZ, format="FLAC")
    ours = sum(codec.encode(piece.tolist(), 200, out, 0, len(out)) for piece in words.reshape(-1, 200))
    print(f"Coded: {8 * ours / len(words):.2f} bits a sample, {ours / len(flac.getvalue()):.2f} times FLAC's size")


def backlogs(hour, scratch, recorded):
    seen = []
    plan = plan_with("out-of-range@10+2700", file=hour)
    night = record(scratch / "s3", 2720, plan, watching(seen, lambda state: (state.link, state.fetch_speed)))
    (gap,), expected = night.gaps, recorded[: night.length_samples].copy()
    expected[slice(*gap.span_samples)] = 0
    whole = np.array_equal(samples(night), expected)
    held_min = (night.events("connected")[1]["at_s"] - gap.end_s) / 60
    speed = np.median([speed for link, speed in seen if link is Link.CATCHING_UP and speed])
    print(f"ESP32-S3, {night.events('stream')[0]['board']['backlog_bytes']} bytes of backlog", end=" ")
    print(f"at {plan.scan_ms_per_mb} ms a megabyte: held {held_min:.1f} min,", end=" ")
    print("bit for bit;" if whole else "WITH WRONG SAMPLES;", end=" ")
    print(f"fetched at {speed:.1f} times real time (MTU {plan.mtu}, {plan.notifications_per_s} notifications a second)")

    outages = [f"out-of-range@{start_s}+40" for start_s in range(10, 1800, 60)]
    night = record(scratch / "esp32", 1800, plan_with(*outages, file=hour, board="esp32"))
    held_s = [back["at_s"] - gap.end_s for back, gap in zip(night.events("connected")[1:], night.gaps, strict=True)]
    print(f"Plain ESP32, {night.events('stream')[0]['board']['backlog_bytes']} bytes of backlog:", end=" ")
    print(
        f"held {min(held_s):.1f} to {max(held_s):.1f} s, median {np.median(held_s):.1f} s, over {len(held_s)} outages"
    )
    return whole


def daemon_load(hour, scratch, measured_s=60):
    near, far = pty.openpty()
    command = [*RECORD, hour, "--out", scratch / "load"]
    with psutil.Popen(command, stdout=far, stderr=far, env=os.environ | {"TERM": "xterm"}) as recorder:
        os.close(far)
        threading.Thread(target=drain, args=(near,), daemon=True).start()
        time.sleep(25)
        ours = [recorder, *(each for each in recorder.children() if "chestpiece.simulator.world" not in each.cmdline())]
        before_s = sum(sum(each.cpu_times()[:2]) for each in ours)
        time.sleep(measured_s)
        share = (sum(sum(each.cpu_times()[:2]) for each in ours) - before_s) / measured_s
        recorder.terminate()
    print(f"At real time, with live analysis and the terminal panel: {share:.1%} of a core, the simulator apart")
    return share


def drain(terminal):
    with suppress(OSError):
        while os.read(terminal, 65536):
            pass


def prediction_delays_ms(recorded, scratch, hours_before):
    """From a clip's last sample reaching the recorder to its prediction being written to the terminal."""
    state, screen, delays = LiveState(), io.StringIO(), []
    clips = recorded.astype(np.int16).reshape(-1, CLIP_SAMPLES)
    with (
        closing(NightWriter.create(scratch, datetime.now().astimezone(), {})) as writer,
        closing(LiveAnalysisProcess(state.night, "default")) as analyst,
        closing(Readout(state, Console(file=screen, force_terminal=True, width=120, _environ={}))),
    ):
        state.night.folder, state.night.link = writer.folder, Link.LIVE
        for audio in [np.tile(clips.ravel(), hours_before) if hours_before else clips[0], *clips[100:300:10]]:
            count = (writer.length_samples + len(audio)) // CLIP_SAMPLES
            started = time.perf_counter()
            writer.append(audio)
            analyst.on_stored(writer.length_samples)
            shown = screen.tell()
            while len(state.night.clips) < count:
                shown = screen.tell()
                time.sleep(0.001)
            while prediction_words(state.night.clips[-1]) not in screen.getvalue()[shown:]:
                time.sleep(0.001)
            delays.append(1000 * (time.perf_counter() - started))
            writer.commit()
            time.sleep(1.013 if len(delays) > 1 else 5)
    usual, worst = np.median(delays[1:]), max(delays[1:])
    print(f"Prediction on screen in hour {hours_before + 1}: median {usual:.0f} ms, worst {worst:.0f} ms")
    return worst


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, required=True)
    corpus = parser.parse_args().corpus
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sf.write(hour := scratch / "hour.wav", compose(corpus, minutes=60)[0], RATE_HZ)
        recorded = simulated_hour(hour, scratch)
        coding(recorded)
        is_whole, share = backlogs(hour, scratch, recorded), daemon_load(hour, scratch)
        worst_ms = max(prediction_delays_ms(recorded, scratch, hours) for hours in (0, 7))
    return is_whole and share < 0.03 and worst_ms < 100


if __name__ == "__main__":
    sys.exit(not main())
