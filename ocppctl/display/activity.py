"""What a running job is doing now, in figures."""

import time

from ocppctl.core import Json
from ocppctl.formatting import duration, size


class JobActivity:
    """One job's current step, and how fast it goes."""

    def __init__(self, report: Json) -> None:
        self.report = report
        self.began = self.printed_at = time.monotonic()
        self._first_bytes = report["doneBytes"] or 0

    def figures(self) -> str:
        elapsed_s = time.monotonic() - self.began
        done, total = self.report["doneBytes"], self.report["totalBytes"]
        if done is None:
            return duration(int(elapsed_s))
        rate = (done - self._first_bytes) / elapsed_s if elapsed_s > 0.2 else 0
        parts = [f"{done / total:.0%} of {size(total)}" if total else size(done)]
        if rate > 0:
            parts.append(f"{size(rate)}/s")
        if rate > 0 and total and done < total:
            parts.append(f"{duration(round((total - done) / rate))} left")
        return ", ".join(parts)
