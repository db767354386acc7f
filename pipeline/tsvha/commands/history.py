"""List and print past studies, from the store alone."""

import argparse
import json
from datetime import date, datetime
from typing import Any

from tsvha import terminal
from tsvha.commands.arguments import CommandParser
from tsvha.errors import UserError
from tsvha.store.records import STATUSES, StudyRecord

_CELL_FILTERS = ("env", "policy", "combiner")


def history(arguments: list[str]) -> None:
    parser = CommandParser("history", "List past studies, newest first.")
    parser.add_argument("--status", choices=STATUSES)
    for group in _CELL_FILTERS:
        parser.add_argument(f"--{group}", metavar="NAME", help=f"with a cell of this {group}")
    parser.add_argument("--experiment", metavar="NAME", help="with a cell of this experiment")
    parser.add_argument("--since", metavar="YYYY-MM-DD", type=_day)
    parser.add_argument("--cells", action="store_true", help="a row for each finished cell")
    parser.add_argument("--limit", type=positive, metavar="N", help="rows on a page (default: all)")
    parser.add_argument("--page", type=positive, metavar="N", default=1)
    parser.add_argument("--json", action="store_true")
    parsed = parser.parse(arguments)
    flags = parsed.flags

    records = [record for record in reversed(parsed.store().records()) if _matches(record, flags)]
    rows = _cell_rows(records, flags) if flags.cells else [record.info for record in records]
    size = flags.limit or len(rows)
    page = rows[(flags.page - 1) * size : flags.page * size]
    if flags.json:
        terminal.emit(json.dumps(page, indent=1))
    elif page:
        terminal.say(_cell_table(page) if flags.cells else _study_table(page))
    if not page:
        terminal.tell("Nothing matches.")
    elif flags.page * size < len(rows):
        terminal.tell(f"{len(page):,} of {len(rows):,} rows. --page {flags.page + 1} has the next.")


def show(arguments: list[str]) -> None:
    parser = CommandParser("show", "Print a past study: its origin and its results.", "STUDY")
    parser.add_argument("--json", action="store_true")
    parsed = parser.parse(arguments)
    record = parsed.store().find(parsed.studies[0])
    record.check()

    from tsvha.summarise.ranking import describe_results
    from tsvha.summarise.results import Results

    results = Results(record)
    if parsed.flags.json:
        terminal.emit(json.dumps({**record.info, "cells": results.rows}, indent=1))
        return
    for name, value in _facts(record, len(results.rows)).items():
        if value:
            terminal.say(f"{name:<10} {value}")
    if results.rows:
        terminal.say("\n" + describe_results(results))


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number from 1 up")
    return int(text)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError("must be a date such as 2026-01-31") from None


def _matches(record: StudyRecord, flags: argparse.Namespace) -> bool:
    if flags.status and record.info["status"] != flags.status:
        return False
    if flags.since and _local(record.info["started"]).date() < flags.since:
        return False
    if not any(getattr(flags, name) for name in (*_CELL_FILTERS, "experiment")):
        return True
    return any(_cell_matches(cell, record, flags) for cell in record.cells)


def _cell_matches(cell: dict[str, Any], record: StudyRecord, flags: argparse.Namespace) -> bool:
    experiments = [None, *record.info["name"].split("+"), *(cell["experiments"] or "").split(",")]
    return flags.experiment in experiments and all(
        getattr(flags, name) in (None, cell[name]) for name in _CELL_FILTERS
    )


def _cell_rows(records: list[StudyRecord], flags: argparse.Namespace) -> list[dict[str, Any]]:
    from tsvha.summarise.results import Results

    rows = []
    for record in records:
        try:
            own = Results(record).rows
        except UserError as error:
            terminal.warn(f"Study {record.id} is left out. {error}")
        else:
            rows += [{"study": record.id, **r} for r in own if _cell_matches(r, record, flags)]
    return rows


def _study_table(infos: list[dict[str, Any]]) -> str:
    rows = [
        [
            info["id"],
            f"{_local(info['started']):%Y-%m-%d %H:%M}",
            info["status"],
            f"{info['cell_count']:,}",
            info["name"],
            info["command"] if len(info["command"]) <= 70 else info["command"][:69] + "…",
        ]
        for info in infos
    ]
    return terminal.table(
        ["study", "started", "status", "cells", "name", "command"], rows, "<<<><<"
    )


def _cell_table(cells: list[dict[str, Any]]) -> str:
    rows = [
        [
            cell["study"],
            cell["problem"],
            cell["label"],
            f"{cell['runs']:,}",
            f"{cell['regret_mean']:.5g}",
        ]
        for cell in cells
    ]
    return terminal.table(["study", "problem", "policy", "runs", "regret"], rows, "<<<>>")


def _facts(record: StudyRecord, finished: int) -> dict[str, str | None]:
    info, source = record.info, record.info["provenance"]
    commit = f", commit {source['commit'][:12]}" if source["commit"] else ""
    changes = " with uncommitted changes" if source["uncommitted_changes"] else ""
    libraries = {"python": source["python"], **source["libraries"]}
    return {
        "study": f"{record.id} ({info['name']})",
        "status": f"{info['status']}, with {finished:,} of {info['cell_count']:,} cells",
        "error": info.get("error"),
        "started": f"{_local(info['started']):%Y-%m-%d %H:%M:%S %Z}",
        "command": info["command"],
        "code": f"tsvha {source['version']}{commit}{changes}",
        "libraries": ", ".join(f"{name} {version}" for name, version in libraries.items()),
        "data": "; ".join(f"{name}: SHA-256 {digest}" for name, digest in source["data"].items()),
        "seeds": ", ".join(map(str, source["seeds"])),
        "files": str(record.output) if record.has_output else None,
    }


def _local(moment: str) -> datetime:
    return datetime.fromisoformat(moment).astimezone()
