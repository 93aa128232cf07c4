"""Everything that the page shows, gathered only when a page asks for it."""

from typing import Any

from ..execution.executors import Background
from ..monitoring.status import RunStatus
from ..monitoring.study_status import StudyStatus
from ..results.labels import COLOURS
from ..results.result import rate_text
from .air import AirCamera
from .curves import study_curves, time_line
from .recorder import Recorder, Shown
from .roster import roster
from .time_left import Countdown, share_done


class View:
    """One thread at a time may ask for the ``state``."""

    def __init__(self, status: RunStatus, recorder: Recorder, batch_thread: Background) -> None:
        self._status = status
        self._recorder = recorder
        self._camera = AirCamera(batch_thread)
        self._study: StudyStatus | None = None
        self._countdown = Countdown()

    def state(self, ending: str | None, patience_seconds: float) -> dict[str, Any]:
        """In JSON's types. ``ending`` says how the run ended, once it has.

        It waits up to ``patience_seconds`` for a new picture of the air.
        """
        status = self._status
        study = status.study
        shown = self._recorder.shown
        if study is not self._study:
            self._study = study
            self._countdown = Countdown()
        share = status.traffic.share_done() if status.traffic else share_done(study)
        is_under_way = share is not None and not ending and status.fresh_air_seconds > 0
        state = {
            "title": status.title,
            "activity": status.activity,
            "ending": ending,
            "colours": COLOURS,
            "share_done": share,
            "seconds_left": self._countdown.seconds_left(share or 0) if is_under_way else None,
            "facts": self._facts(study),
        }
        if status.traffic:
            header, rows = status.traffic.table()
            state["traffic"] = {"header": header, "rows": rows}
        if self._recorder.history is None:
            state["study"] = study_curves(study)
        if shown:
            state |= self._of_the_point(shown, patience_seconds)
        return state

    def _of_the_point(self, shown: Shown, patience_seconds: float) -> dict[str, Any]:
        counted, before = shown
        index = counted.counts.batches - 1
        job = counted.timeline.at(index).job
        found = {
            "point": counted.point.label,
            "since": f"since {before.air_seconds:.4g} s" if before.batches else "so far",
            "network": roster(job, index, counted.counts, before, self._status),
        }
        if history := self._recorder.history:
            end = None if self._status.traffic else counted.scenario.stop.air_seconds
            found["time_line"] = time_line(history, counted.scenario, counted.timeline) | {"end": end}
        return found | {"air": self._camera.latest(job, index, counted.point.label, patience_seconds)}

    def _facts(self, study: StudyStatus) -> dict[str, str]:
        status = self._status
        totals = status.totals
        history = self._recorder.history
        facts = {}
        if history is None:
            facts["Answers" if study.goal else "Points done"] = f"{study.finished:,} of {len(study.cases):,}"
        elif phases := history.phases():
            latest = phases[-1]
            since = f" since {latest.start_seconds:.4g} s" if len(phases) > 1 else ""
            facts[f"Bit error rate{since}, with its 95 % interval"] = rate_text(latest.bits)
            facts["Air time"] = f"{totals.air_seconds:.4g} s"
        facts["Bits"] = f"{totals.bits.units:,}"
        facts["Bit errors"] = f"{totals.bits.errors:,}"
        if status.due is not None:
            facts["Lag"] = f"{status.lag_seconds:.1f} s"
        if status.restarts:
            facts["Actors replaced"] = f"{status.restarts:,}"
        return facts
