"""Resolve where a study runs and where it goes, from keys and the environment."""

import os

from tsvha.config.compose import Config
from tsvha.config.fields import validated
from tsvha.config.schema import ExecutorConfig, Settings, StudyConfig, TrainConfig
from tsvha.config.tracking import resolve_tracking
from tsvha.paths import absolute, store_folder
from tsvha.remote.address import remote_address
from tsvha.store.description import TAG, Description


def study_config(config: Config) -> StudyConfig:
    return validated(StudyConfig, {key: config[key] for key in StudyConfig.model_fields})


def resolve_settings(config: Config) -> Settings:
    study = study_config(config)
    executor = {key: value for key, value in config["executor"].items() if key != "name"}
    address = executor.get("address") or os.environ.get("RAY_ADDRESS")
    if address and executor.get("kind") in ("auto", "ray"):
        executor |= {"kind": "ray", "address": None if address == "local" else address}
    tags = {TAG + key: text for key, text in config.get("tags", {}).items()}
    return Settings(
        store=store_folder(study.store),
        remote=remote_address(study.remote),
        output=absolute(study.output) if study.output else None,
        executor=validated(ExecutorConfig, executor, "executor."),
        tracking=resolve_tracking(config["tracking"]),
        train=validated(TrainConfig, config["train"], "train."),
        description=Description().changed({"name": config["name"], "note": config["note"]} | tags),
        style=study.style,
    )
