"""Run the same jobs on a commit and on the working tree, and print what differs."""

from __future__ import annotations

import argparse
import fcntl

from comparison import sides
from comparison.caching import results_of, run_once
from comparison.cases import CASES, Case
from comparison.differences import differences
from comparison.folders import BUILD, REAL_DATA_VARIABLE, ROOT, real_data
from comparison.running import ended_as_meant, not_skipped, run
from comparison.sides import Side

MOST_SHOWN = 3


def parse_arguments() -> argparse.Namespace:
    names = ", ".join(case.name for case in CASES)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="the revision to compare with")
    parser.add_argument("cases", nargs="*", help=f"any of {names}, or their beginnings")
    parser.add_argument("--candidate", help="a revision to take in place of the working tree")
    arguments = parser.parse_intermixed_args()
    for beginning in arguments.cases:
        if not chosen([beginning]):
            parser.error(f"there is no case {beginning}; there are {names}")
    return arguments


def chosen(beginnings: list[str]) -> list[Case]:
    return [case for case in CASES if case.name.startswith(tuple(beginnings) or "")]


def problems(case: Case, old: Side, new: Side) -> list[str]:
    before = run_once(case, old)
    if not ended_as_meant(case, before):
        return [f"the case is broken: on {old.name} the exit status is not {case.status}"]
    found = differences(before, run(case, new, BUILD / "candidate" / case.name))
    return found + (not_skipped(case, new, before) if case.job_file else [])


def verdict(found: list[str]) -> str:
    if not found:
        return "same"
    more = f"; and {len(found) - MOST_SHOWN} more" if len(found) > MOST_SHOWN else ""
    return f"DIFFERS  {'; '.join(found[:MOST_SHOWN])}{more}"


def count_differing(cases: list[Case], old: Side, new: Side) -> int:
    print(f"Comparing {new.name} with {old.name}", flush=True)
    count = 0
    for case in cases:
        found = problems(case, old, new)
        print(f"{case.name:<26}{verdict(found)}", flush=True)
        count += bool(found)
    print(f"{len(cases) - count} same, {count} different")
    if count:
        print(f"See {results_of(old).relative_to(ROOT)} and {BUILD.relative_to(ROOT)}/candidate")
    return count


def main() -> None:
    arguments = parse_arguments()
    wanted = chosen(arguments.cases)
    cases = [case for case in wanted if real_data() or not case.needs_real_data]
    BUILD.mkdir(parents=True, exist_ok=True)
    with (BUILD / "lock").open("w") as lock:
        # There is one workspace, so a second comparison waits for the first.
        fcntl.flock(lock, fcntl.LOCK_EX)
        new = sides.commit(arguments.candidate) if arguments.candidate else sides.working_tree()
        differing = count_differing(cases, sides.commit(arguments.commit), new)
    if left_out := len(wanted) - len(cases):
        print(f"LEFT OUT: {left_out} cases on real imagery, since {REAL_DATA_VARIABLE} is not set.")
    raise SystemExit(1 if differing or not cases else 0)


if __name__ == "__main__":
    main()
