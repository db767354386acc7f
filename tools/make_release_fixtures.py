"""Write what a release stores and offers to tests/released/, for every later one to open whole.

With that release's checkout and its pipeline/ on PYTHONPATH, and N the release's number:

    python tools/make_release_fixtures.py N
"""

import importlib
import inspect
import json
import pickle
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from make_store_fixture import FIXTURES, move_database, run, write_fixture

import tsvha_core
from tsvha.processes import CHECKOUT

SIZE = "horizon=30 runs=6"
UNTRACKED = "tracking.enabled=false"
STUDIES = [
    f"-m env=bernoulli env.arms=4 policy=ts,vha agents=3 {SIZE}",
    "-m env=bernoulli env.arms=4 env.phases=2 env.prior_mean=0.4 env.prior_sd=0.2 policy=ts,vha "
    f"batch=5 delay=3 half_life=null,10 {SIZE} {UNTRACKED}",
    "-m --config-dir my env=gaussian env.arms=3 policy=vha,explore_first combiner=hopeful "
    f"policy.rounds=2 {SIZE} {UNTRACKED}",
    f"-m env=log env.path=short.csv policy=ts,uniform batch=4 {SIZE} {UNTRACKED}",
    f"-m env=log env.path=long.csv policy=ts,uniform horizon=20 runs=120 tune=true {UNTRACKED}",
    f"experiment=best_arm horizon=10 runs=4 {UNTRACKED}",
]
PUBLIC = ("tsvha", "tsvha_core", "tsvha_core.stats", "tsvha_core.theory", "tsvha_core.verdicts")
# The classes whose methods and attributes users call on.
RETURNED = ("Agent", "Study", "Runs", "Estimate", "Effect", "Verdict")
ENVIRONMENTS = [
    "Bernoulli(6, phases=2, prior_mean=0.3, prior_sd=0.1)",
    "Gaussian(means=[[1, 2], [2, 1]], sd=[1, 2], prior_mean=1, prior_sd=4)",
    "Deterministic(6, redraw=False, instance=2)",
    "LinearGaussian(6, 3)",
    "Replay([3, 2], rewards=[0.5, 1.5, 2.0, 1.0, 3.5])",
    "Replay([[40, 50], [30, 30]], [[4, 9], [7, 2]])",
]
POLICIES = [
    *("Thompson()", "Satisficing(0.1)", "Greedy()", "EpsilonGreedy(0.2)", "Uniform()"),
    *("UCB1()", "KLUCB()", "BayesUCB()", "IMED()", "OptimisticGittins()", "ThompsonUCB()"),
    *("OptimisticThompson()", "TopTwoThompson(0.4)", "EpsilonThompson()", "ReshapedThompson()"),
    *(f"VirtualAgents({each}, 3)" for each in ("C1()", "C2()", "C3()", "GuardedC3()")),
    "VirtualAgents(Scaled(2.5))",
]
AGENTS = [
    "Agent(['a', 'b', 'c'], VirtualAgents(C1(), 3), seed=1)",
    "Agent([1, 2, 3], Thompson(), sd=2, prior_mean=1, prior_sd=3, half_life=20, seed=2)",
]
RUNS = (
    f"simulate({ENVIRONMENTS[0]}, Thompson(), 60, 3, seed=5, sampler='literal', batch=4, delay=2)"
)


def write_store(folder: Path) -> Path:
    for kind in ("combiner", "policy"):
        shutil.copytree(CHECKOUT / "examples" / kind, folder / "my" / kind)
    (folder / "short.csv").write_text("arm,reward\n" + "a,0\na,1\nb,1\nb,0\nb,1\na,0\n" * 40)
    (folder / "long.csv").write_text("arm,reward\n" + "a,0.5\na,1.5\nb,1\nb,3.5\n" * 13_000)
    store = folder / "tsvha-store"
    run(STUDIES[0], folder)
    tracked = set(store.glob("studies/*/output"))
    for line in STUDIES[1:]:
        run(line, folder)
    # Pictures would be nine tenths of the archive.
    for output in set(store.glob("studies/*/output")) - tracked:
        shutil.rmtree(output / "figures")
        page = output / "report.html"
        page.write_text(without_pictures(page.read_text()))
    move_database(store)
    return store


def without_pictures(page: str) -> str:
    return re.sub(r"(?<=;base64,)[\w+/=]+", "", page)


def parameters(member: Any) -> list[list[str]] | None:
    try:
        found = inspect.signature(member).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[each.name, each.kind.name, repr(each.default)] for each in found]


def public_names() -> dict[str, Any]:
    names = {}
    for module in map(importlib.import_module, PUBLIC):
        for name in module.__all__:
            member = getattr(module, name)
            names[f"{module.__name__}:{name}"] = parameters(member)
            for part in vars(member) if name in RETURNED else ():
                if not part.startswith("_"):
                    names[f"{module.__name__}:{name}.{part}"] = parameters(getattr(member, part))
    return names


def picks(agent: tsvha_core.Agent) -> list[Any]:
    chosen = []
    for step in range(40):
        chosen.append(agent.select())
        agent.update(chosen[-1], step % 5 / 4)
    return chosen


def core_objects() -> dict[str, Any]:
    """Each under the expression that made it."""

    def made(*texts: str) -> dict[str, Any]:
        return {text: eval(text, dict(vars(tsvha_core))) for text in texts}

    agents = list(made(*AGENTS).values())
    for agent in agents:
        picks(agent)
    return {
        "classes": {name: getattr(tsvha_core, name) for name in tsvha_core.__all__},
        "specs": made(*ENVIRONMENTS, *POLICIES),
        "runs": made(RUNS),
        "agents": agents,
        "picks": [picks(agent) for agent in pickle.loads(pickle.dumps(agents))],
    }


if __name__ == "__main__":
    number = int(sys.argv[1])
    with (FIXTURES / f"core-{number}.pickle").open("xb") as file:
        pickle.dump(core_objects(), file)
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in public_names().items())
    (FIXTURES / f"names-{number}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    write_fixture(f"release-{number}", write_store)
