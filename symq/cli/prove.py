"""`symq prove`, on one model."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from symq.api import proving, summary
from symq.api.proving import Finding, Task
from symq.api.worker import Worker

from .exits import AS_ASSERTED, OPPOSITE, UNKNOWN, Ending, worst
from .request import Request
from .terminal import say, say_verdict, working


def prove(source: str, request: Request, ending: Ending) -> None:
    findings: list[Finding] = []
    with Worker() as worker:
        with working(f"reading {source}"):
            task = plan(worker, source, request)
        if not request.json:
            say((summary.title(task.model) or source, "bold"))
            for line in summary.preamble(task):
                say(line)
        coming = proving.examine(worker, task)
        for claim in task.claims:
            with working(f"examining {claim}"):
                findings.append(next(coming))
            ending.code, ending.record = exit_code(task, findings), summary.record(task, findings)
            if not request.json:
                _say_finding(task, findings[-1])
        if request.certificate:
            _certify(worker, task, findings, request.certificate, request)
        request.write(lambda options: proving.document(worker, task, findings, options))


def _certify(
    worker: Worker, task: Task, findings: Sequence[Finding], folder: Path, request: Request
) -> None:
    from symq.api import certificates

    for claim in (x.result.claim for x in findings if x.result.is_proved):
        with working(f"certifying {claim}"):
            note = certificates.write(worker, task.model, claim, request.seconds, folder)
        say(note, error=request.json)


def plan(worker: Worker, source: str, request: Request) -> Task:
    return proving.plan(worker, request.read(worker, source), request.claims, request.seconds)


def exit_code(task: Task, findings: Sequence[Finding]) -> int:
    codes = {True: AS_ASSERTED, False: OPPOSITE, None: UNKNOWN}
    return worst(codes[task.agrees(x.result)] for x in findings)


def remark(task: Task, finding: Finding) -> str:
    """What to add to the verdict on a claim that is asserted to be false."""
    if task.asserted.get(finding.result.claim, True):
        return ""
    remarks = {True: ", as asserted", False: ", but asserted to be false", None: ""}
    return remarks[task.agrees(finding.result)]


def _say_finding(task: Task, finding: Finding) -> None:
    claim, verdict = finding.result.claim, finding.result.verdict
    width = max(map(len, task.claims))
    say_verdict(f"{claim:{width}}  ", verdict, remark(task, finding))
    for line in summary.details(finding):
        say("    ", line)
