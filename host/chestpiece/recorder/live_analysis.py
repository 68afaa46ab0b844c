"""Live analysis, in a process of its own that follows the night's folder.

Nothing is queued for it, so however it crashes, stalls or lags, the storing neither waits nor grows.
"""

import signal
import threading
import time
import traceback
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from chestpiece import processes
from chestpiece.errors import ChestpieceError
from chestpiece.interrupts import STOP_SIGNALS
from chestpiece.recorder.state import NightState
from chestpiece.samples import CLIP_S, CLIP_SAMPLES
from chestpiece.storage import Recording

STALL_S = 60
LAST_CLIP_S = 2  # that the readout is given to show the night's end
CLOSE_S = 5
MOST_RESTARTS = 3
BATCH_CLIPS = 30
BEATS_EVERY_S = 0.5
CLUSTERING_REST = 200  # times as long as the last clustering took, which keeps it to 0.5% of a core


class LiveAnalysisProcess:
    def __init__(self, state: NightState, method: str) -> None:
        self._state = state
        self._method = method
        self._wake = threading.Event()
        self._clips_stored = 0
        self._is_working = self._is_closed = False
        self._process: BaseProcess | None = None
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()

    def on_stored(self, samples: int) -> None:
        self._clips_stored = samples // CLIP_SAMPLES
        if self._clips_stored > len(self._state.clips):
            self._wake.set()

    def close(self) -> None:
        deadline_s = time.monotonic() + LAST_CLIP_S
        while self._is_owing() and not self._state.analysis_problem and time.monotonic() < deadline_s:
            time.sleep(0.02)
        self._is_closed = True
        self._wake.set()
        if self._process:
            self._process.kill()
        self._thread.join(CLOSE_S)

    def _is_owing(self) -> bool:
        return self._clips_stored > len(self._state.clips) or self._is_working

    def _supervise(self) -> None:
        for _ in range(1 + MOST_RESTARTS):
            try:
                pipe, self._process = processes.start(partial(_work, method=self._method))
                with pipe:
                    self._converse(pipe)
                return
            except (OSError, EOFError, RuntimeError) as error:
                if self._is_closed:
                    return
                self._state.analysis_problem = (
                    f"Live analysis failed ({str(error) or 'it crashed'}). The recording is not affected."
                )
            finally:
                if self._process:
                    self._process.kill()
                    self._process.join()

    def _converse(self, worker: Connection) -> None:
        state = self._state
        while not self._is_closed:
            woken = self._wake.wait(BEATS_EVERY_S)
            self._wake.clear()
            if state.folder and (woken or state.wants_beats):
                self._is_working = True
                worker.send((state.folder, state.wants_beats))
                while (news := _receive(worker)) is not None:
                    self._publish(*news)
                state.analysis_problem, self._is_working = None, False

    def _publish(self, kind: str, *content: Any) -> None:
        if kind == "clips":
            first, clips = content
            self._state.clips[first : first + len(clips)] = clips
        elif kind == "clusters":
            self._state.clusters = content[0]
        elif kind == "beats":
            self._state.beats = content[0]
        else:
            raise RuntimeError(content[0])


def _receive(worker: Connection) -> Any:
    if not worker.poll(STALL_S):
        raise RuntimeError("it stalled")
    return worker.recv()


def _work(recorder: Connection, method: str) -> None:
    for number in set(STOP_SIGNALS) - {signal.SIGTERM}:  # these reach the whole process group
        signal.signal(number, signal.SIG_IGN)
    try:
        _follow(recorder, method)
    except (EOFError, BrokenPipeError, ConnectionResetError):
        pass
    except Exception as error:
        recorder.send(("failure", traceback.format_exception_only(error)[-1].strip()))


def _follow(recorder: Connection, method: str) -> None:
    from chestpiece.analysis.live import LiveAnalysis, LiveClip, warm_up
    from chestpiece.recorder.arrears import with_rates

    warm_up(method)
    analysis, clustered, cluster_at_s = LiveAnalysis(method), 0, 0.0
    while True:
        folder: Path
        folder, wants_beats = recorder.recv()
        try:
            night, done = Recording.open(folder), analysis.clip_count
        except ChestpieceError:  # the recorder is writing a night again whose folder has gone
            recorder.send(None)
            continue
        stored = night.length_samples // CLIP_SAMPLES
        for first in range(done, stored, BATCH_CLIPS):
            samples = night.read(first * CLIP_S, min(stored, first + BATCH_CLIPS) * CLIP_S)
            predictions = analysis.add(samples.reshape(-1, CLIP_SAMPLES))
            is_late = stored - done > 1
            clips = with_rates(night, first, predictions) if is_late else [LiveClip(each) for each in predictions]
            recorder.send(("clips", first, clips))
        if stored > done:
            recorder.send(("clips", stored - 1, [analysis.latest()]))
        if wants_beats:
            recorder.send(("beats", analysis.beats_up_to(night.read(stored * CLIP_S, night.duration_s))))
        if stored > clustered and (start_s := time.monotonic()) >= cluster_at_s:
            cost_s = -time.process_time()
            recorder.send(("clusters", analysis.clusters()))
            clustered, cluster_at_s = stored, start_s + CLUSTERING_REST * (cost_s + time.process_time())
        recorder.send(None)
