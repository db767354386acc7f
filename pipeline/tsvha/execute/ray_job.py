"""Live inside a Ray job, which has a runtime environment and a working directory of its own."""

import json
import os
from pathlib import Path
from typing import Any

from tsvha import terminal
from tsvha.processes import OFFLINE, ONE_THREAD, PACKAGES

# Without it, Ray refuses any key that both the job and we set. With it, ours replaces the job's.
OVERRIDE = {"RAY_OVERRIDE_JOB_RUNTIME_ENV": "1"}


def our_runtime_env() -> dict[str, Any]:
    """What workers need. Ray adds the rest of the job's, such as its packages and variables."""
    job = json.loads(os.environ.get("RAY_JOB_CONFIG_JSON_ENV_VAR", "{}")).get("runtime_env") or {}
    variables = OFFLINE | ONE_THREAD
    for name, value in (job.get("env_vars") or {}).items():
        if variables.get(name, value) != value:
            terminal.warn(
                f"Ray's runtime environment sets {name}={value}, "
                f"but tsvha's own workers always run with {name}={variables[name]}."
            )
    return {
        "py_modules": [*map(str, PACKAGES), *(job.get("py_modules") or [])],
        # The job's own have done their work: its folders were uploaded before it started.
        "excludes": ["__pycache__"],
        "env_vars": variables,
    }


def warn_of_lost_folders(**folders: Path) -> None:
    for key, folder in folders.items():
        if "/runtime_resources/working_dir_files/" in str(folder):
            terminal.warn(
                f"The {key} folder is in the job's working directory, which Ray deletes. "
                f"To keep it, give {key}= an absolute path."
            )
