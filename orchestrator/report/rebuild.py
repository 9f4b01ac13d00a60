"""`qoreo report`: writes a folder's report again, and the summaries that it lacks."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.report.page import stored_report
from orchestrator.results.folder import COUNTS, REPORT, REPORT_MARK, RESULT, SO_FAR
from orchestrator.results.storage import document_text, refusal, replace_file
from orchestrator.results.stored import stored_run


@dataclass(slots=True)
class Rebuilt:
    report: Path
    shots: int
    running: bool
    notes: list[str]
    written: list[Path] = field(default_factory=list)


def rebuild(path: Path) -> Rebuilt:
    """A refusal is a `UsageError`. Everything is read before anything is written."""
    try:
        return _rebuild(path)
    except (TypeError, OverflowError, UnicodeError) as error:  # such as an output that is a list in only one shot
        raise refusal(f"{path} is damaged: it has a value that no run gives ({error})", "nothing was changed") from None


def _rebuild(path: Path) -> Rebuilt:
    with stored_run(path) as run:
        target, page = path / (SO_FAR if run.is_live else REPORT), stored_report(run)
        rebuilt, before = Rebuilt(target, run.result.shots, run.is_live, run.missing), _page_at(target)
        if run.is_live and os.path.lexists(target) and not before:
            raise refusal(f"{path} has a {SO_FAR} that is not Qoreo's", "move it away")
        files = {}
        if not run.is_live:
            summaries = {path / RESULT: document_text(run.summary), path / COUNTS: run.result.to_csv()}
            files = {file: text for file, text in summaries.items() if not os.path.lexists(file)}
        if lost := [name for name in _sections(before) if name not in _sections(page) and not run.is_live]:
            has = f"It has what the folder cannot give again: {', '.join(lost)}"
            rebuilt.notes.append(f"{target} stays as it is. {has}. To get a plainer one, move it away.")
        else:
            files[target] = page
        for file, text in files.items():
            try:
                replace_file(file, text)
            except OSError as error:
                raise refusal(f"cannot write {file}: {error.strerror}") from None
            rebuilt.written.append(file)
    return rebuilt


def _page_at(path: Path) -> str:
    """Empty unless it is a report of ours."""
    try:
        text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    except OSError as error:
        raise refusal(f"cannot read {path}: {error.strerror}") from None
    return text if REPORT_MARK in text else ""


def _sections(page: str) -> list[str]:
    """Those that need the program or a trace."""
    return re.findall(r'<section id="(network|timeline|costs|source)">', page)
