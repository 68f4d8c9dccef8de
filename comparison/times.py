"""Blanking out how long a job took, which is all that may differ between two runs."""

from __future__ import annotations

import re

# Each is narrow, so that no other number is hidden with it.
TIMES = (
    r'(?<="seconds": )[\d.e+-]+',  # JSON
    r"(?<=, )\d+\.\d(?= s$)",  # the line that `warp` prints
    r"(?<=  )\d+\.\d +(?=out/\S+$)",  # the table that `run` prints
)


def without_times(text: str) -> str:
    return re.sub("|".join(TIMES), "<time>", text, flags=re.MULTILINE)
