"""The Slurm and KubeRay recipes are linted, and their commands planned. Neither is run."""

import shutil
import subprocess
import sys

import pytest
import yaml

from tests.pipeline.experiments.made_up import plan
from tests.support import ROOT

SLURM, KUBERAY = ROOT / "examples/slurm/study.sbatch", ROOT / "examples/kuberay/rayjob.yaml"


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="needs shellcheck")
def test_the_slurm_script_is_clean():
    subprocess.run(["shellcheck", SLURM], check=True)


def test_the_ray_job_is_clean_and_its_command_is_valid():
    rules = "{extends: default, rules: {line-length: {max: 100}}}"
    subprocess.run([sys.executable, "-m", "yamllint", "--strict", "-d", rules, KUBERAY], check=True)
    command, *overrides = yaml.safe_load(KUBERAY.read_text())["spec"]["entrypoint"].split()
    assert (command, plan(*overrides).name) == ("tsvha", "paper")
