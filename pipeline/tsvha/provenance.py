"""Which code, libraries and data made a study's numbers."""

import json
import os
import platform
import subprocess
from importlib import metadata
from typing import Any

import tsvha_core
from tsvha.plan.study import Study
from tsvha.processes import CHECKOUT
from tsvha.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "ray", "mlflow", "hydra-core")


def provenance(study: Study) -> dict[str, Any]:
    commit, uncommitted_changes = _git_state()
    problems = dict.fromkeys(cell.problem for cell in study.cells)
    return {
        "version": __version__,
        "commit": commit,
        "uncommitted_changes": uncommitted_changes,
        "core_hash": tsvha_core.source_hash(),
        "python": platform.python_version(),
        "libraries": {name: _version(name) for name in _LIBRARIES},
        "data": {problem.title: problem.table.sha256 for problem in problems if problem.table},
        "seeds": sorted({cell.config.seed for cell in study.cells}),
    }


def cpu_type() -> str:
    """The one that Numba compiles for, which decides how sums of vectors are rounded."""
    from llvmlite.binding import get_host_cpu_name

    return os.environ.get("NUMBA_CPU_NAME") or get_host_cpu_name()


def _git_state() -> tuple[str | None, bool | None]:
    """Of the project's own checkout, never of a repository that merely surrounds the install."""
    try:
        if CHECKOUT and (CHECKOUT / ".git").exists():
            return _git("rev-parse", "HEAD"), bool(_git("status", "--porcelain"))
        origin = json.loads(metadata.distribution("tsvha").read_text("direct_url.json") or "{}")
        return origin["vcs_info"]["commit_id"], False
    except (OSError, subprocess.SubprocessError, metadata.PackageNotFoundError, KeyError):
        return None, None


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(CHECKOUT), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=10)
    return done.stdout.strip()


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
