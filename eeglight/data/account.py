"""The account of a run's files, which says what each part of them is used for."""

from pathlib import Path

from eeglight.core.files import write_json
from eeglight.corpora.describing import account_of, study_account
from eeglight.data.plan import Plan
from eeglight.data.store.preprocess import channels_used
from eeglight.io.source import Channel

FORMAT = 1
FILE = "account.json"


def write_account(folder: Path, plan: Plan) -> None:
    chosen, accounts = {recording.name for recording in plan.selection.recordings}, dict(plan.corpus.account)
    used: dict[tuple[Channel, ...], list[int]] = {}
    for recording in plan.corpus.recordings:
        name, source, channels = recording.name, recording.source, recording.source.header().channels
        if name in chosen and channels not in used:
            used[channels] = channels_used(source, plan.selection.pipeline)
        accounts[name] = [*account_of(source, used[channels] if name in chosen else ()), *accounts.get(name, ())]
    write_json(folder / FILE, {"format": FORMAT, "items": study_account(accounts)})
