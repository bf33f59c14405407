"""Starting or continuing the W&B run of a candidate, and remembering which runs exist."""

import os
import secrets
from typing import Any

from eeglight.config.naming import brief_names
from eeglight.config.schema import Config
from eeglight.config.sections import LONGEST_WANDB_NAME
from eeglight.config.space import as_scalar, configure, parse_space
from eeglight.core.files import read_json, write_json
from eeglight.core.hashing import digest
from eeglight.core.settings import flatten
from eeglight.runs.record import Candidate
from eeglight.runs.stored import StoredRun
from eeglight.tracking.candidate_log import concern_tags
from eeglight.tracking.settings import Mode, own_setting

INIT_TIMEOUT_S = 30
FINISH_TIMEOUT_S = 120
_PRIVATE = ("sweep", "wandb", "paper")


class Project:
    """The W&B runs of one run folder. `wandb/logged.json` holds their ids, and a key for all that was logged whole."""

    def __init__(self, config: Config, run: StoredRun, mode: Mode) -> None:
        self._config, self._run, self._mode = config, run, mode
        self._name = config.wandb.project or own_setting("project") or "eeglight"
        self.folder = run.folder / "wandb"
        ledger = read_json(self.folder / "logged.json") or {}
        self._logged: set[str] = set(ledger.get("candidates", []))
        self._ids: dict[str, str] = ledger.get("runs", {})

    def has(self, candidate: Candidate, with_results: bool) -> bool:
        return self._contents(candidate, with_results) <= self._logged

    def note_logged(self, candidate: Candidate, with_results: bool) -> None:
        self._logged |= self._contents(candidate, with_results)
        self._save()

    def open(self, candidate: Candidate) -> Any:
        """Return the candidate's W&B run. W&B can continue a run only online, so an offline one is always new."""
        os.environ["WANDB_ERROR_REPORTING"] = "false"  # read on import
        os.environ.setdefault("WANDB_SILENT", "true")
        import wandb

        self.folder.mkdir(exist_ok=True)
        identity = digest(self._config.wandb.entity, self._name, candidate.number, candidate.fits[0])
        if self._mode == "online" and identity in self._ids:
            try:
                return self._init(candidate, self._ids[identity], resume="allow")
            except wandb.Error as error:
                if "deleted" not in str(error):  # the id of a run that was deleted on the server cannot be used again
                    raise
        tracked = self._init(candidate, secrets.token_hex(6), resume=None)
        if self._mode == "online":
            self._ids[identity] = tracked.id
            self._save()
        return tracked

    def _save(self) -> None:
        write_json(self.folder / "logged.json", {"format": 1, "candidates": sorted(self._logged), "runs": self._ids})

    def _contents(self, candidate: Candidate, with_results: bool) -> set[str]:
        """Return a key for each thing that its run would hold. The results can change while the best one stays."""
        wandb = self._config.wandb
        wishes = [wish for wish in (wandb.name, wandb.group, wandb.tags, wandb.fit_curves) if wish]
        own = digest(wandb.entity, self._name, candidate.number, candidate.fits, candidate.state, *wishes)
        if not with_results:
            return {own}
        results = digest(own, self._run.record.metric, [rival.fits for rival in self._run.record.candidates])
        return {own, results, digest(results, "weights")} if wandb.log_model else {own, results}

    def _title(self, candidate: Candidate) -> str:
        """Name a run by its values: those that a sweep varies, or else those that the user changed."""
        config, record = self._config, self._run.record
        if candidate.params:
            steps = config.sweep.method == "one_at_a_time" and candidate.number > 0
            words = [config.wandb.name, brief_names([c.params for c in record.candidates], steps)[candidate.number]]
        else:
            changes = ",".join(f"{key}={value}" for key, value in record.overrides.items())
            words = [config.wandb.name] if config.wandb.name else [config.name, changes]
        stamps = "".join(f" {stamp}" for stamp in record.stamps)
        return " ".join(filter(None, words))[: LONGEST_WANDB_NAME - len(stamps)] + stamps

    def _init(self, candidate: Candidate, identifier: str, resume: Any) -> Any:
        import wandb

        config, record = self._config, self._run.record
        tree = configure(config, parse_space(config.sweep.space), candidate.params).to_tree()
        flat = flatten({key: value for key, value in tree.items() if key not in _PRIVATE}) | candidate.params
        flat |= {"simulated": record.simulated, "leaky": record.leaky, "adapted": record.adapted}
        own_tags = config.wandb.tags or filter(None, os.environ.get("WANDB_TAGS", "").split(","))
        return wandb.init(
            mode=self._mode,
            dir=self._run.folder,
            project=self._name,
            entity=config.wandb.entity,
            id=identifier,
            resume=resume,
            group=config.wandb.group or own_setting("run_group") or self._run.folder.resolve().name,
            name=self._title(candidate),
            tags=list(dict.fromkeys([*record.stamps, *concern_tags(record), *own_tags])),
            notes=" ".join(record.concern_lines) or None,
            config={key: as_scalar(value) for key, value in flat.items()} | {"candidate": candidate.number},
            allow_val_change=True,
            reinit="create_new",
            settings=wandb.Settings(
                silent=True,
                console="off",
                disable_code=True,
                disable_git=True,
                host="eeglight",
                init_timeout=INIT_TIMEOUT_S,
                finish_timeout=FINISH_TIMEOUT_S,
                finish_timeout_raises=True,
                x_disable_meta=True,
                x_disable_stats=True,
                x_disable_machine_info=True,
                x_save_requirements=False,
            ),
        )
