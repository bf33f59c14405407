"""Deciding what each column is. The evidence has an order: the settings, the file, a known layout, the content."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from eeglight.core.errors import InputError, listing, require
from eeglight.io.account import Item, setting
from eeglight.io.hints import Hints
from eeglight.io.tables.cells import squeeze
from eeglight.io.tables.columns import Column
from eeglight.io.tables.content import Choice, ask_if_mixed, by_content, is_clock, is_measured, keeps_count
from eeglight.io.tables.layouts import Layout, find_layout
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import electrodes, is_scalp, mend_zeros, tell_apart
from eeglight.signals.kinds import is_dummy, which_are_eeg

BY_SETTING = "corpus.roles says so"
SIGNAL = ("eeg", "other")

_HEADINGS = {
    "marker": r"(eeg)?(markers?|trig(gers?)?|events?|stim(ulus)?|sti|status|annotations?|elements|notes?|comments?)"
    r"(channel|code|id|value(int)?|hardware|name|s)?\d*",
    "label": r"labels?|class(es)?|state|condition|target|stage|task|y",
    "time": r"(lsl|unix|system|elapsed|date)?(time(stamp)?s?|ts?|sec(ond)?s?|ms)"
    r"(in)?(unix|formatted|\d+hz|[mµμun]?s|m?sec\w*|m\w+seconds)?",
    "epoch": r"(epoch|trial)(id|no|nr|number|index)?",
    "duration": r"(event|marker)duration",
}
"""The usual headings of each role, when only their letters and digits count."""
_BOOKKEEPING = re.compile(
    r"COUNT|INDEX|INTERPOL|GYR|ACCEL|MAGNET|BATT|QUALITY|IMPED|TIME|DATE|SAMPLE|PACK|SYNC|MARKER|EVENT|EPOCH|HEADBAND|"
    r"OTHER|ANALOG|DIGITAL|UNNAMED|NOT USED|VALID|SUBJECT|PARTICIPANT|SESSION|TRIAL|RAWCQ|DELTA|THETA|ALPHA|BETA|GAMMA|"
    r"(?<![A-Z])(CQ|EQ|HSI|POW|PM|MOT|MC|FE|ACC[XYZ]?|ID|IDX|ROW|RUN)(?![A-Z])"
)
_OF_BOOKKEEPING = "its heading names a counter, another sensor or a derived value"
_NUMBERED = re.compile(r"(eeg)?(ch|chan|channel|electrode|e|eeg|)\d+")
_OUTCOMES = re.compile(r"valence|arousal|dominance|liking|rating|score|label|target|attention|meditation")


@dataclass
class Roles:
    """A choice for each column, the layout that was recognised, and what the user is to be told."""

    choices: list[Choice]
    layout: Layout | None
    warnings: list[str] = field(default_factory=list)
    settings: list[Item] = field(default_factory=list)


def without_unit(column: Column) -> Column:
    """Take the unit and the prefix off a heading. `TP9 (uV)`, `RAW_TP9` and `EEG.TP9` are all the channel TP9."""
    name = re.sub(r"(?i)^(RAW_|EEG\.)", "", column.name.strip(" '"))
    match = re.fullmatch(r"(.+?)(?:\s*[(\[](.+)[)\]]|[_ ]([^\W\d_]V))", name, re.IGNORECASE)
    if match and microvolts_per(unit := match[2] or match[3]):
        return replace(column, name=match[1], unit=unit)
    return replace(column, name=name)


def decide(path: Path, columns: Sequence[Column], headings: Sequence[str], above: str, hints: Hints) -> Roles:
    """Give each column a role. `headings` are as the file has them, and `above` is all the text above the rows."""
    layout, places = find_layout(above, columns)
    given = _by_setting(path, columns, headings, hints)
    largest = [max(-c.profile.low, c.profile.high) for c in columns if c.profile.is_lively and not keeps_count(c)]
    numbered = sum(bool(_NUMBERED.fullmatch(squeeze(column.name))) for column in columns)
    choices = []
    for at, (column, heading) in enumerate(zip(columns, headings, strict=True)):
        choice = (
            given.get(at)
            or _by_file(column)
            or (layout and _by_layout(layout, places, at, heading, column))
            or _by_heading(column.name, numbered > 1)
            or by_content(column, largest)
        )
        choices.append(replace(choice, name=choice.name or column.name))
    roles = Roles(choices, layout)
    if hints.roles:
        roles.settings.append(setting("roles", bool(given), "the file has none of its columns"))
    _weigh_together(roles, columns)
    if hints.channels:
        _name_as_told(path, roles, columns, hints)
    _number(roles)
    _tell_eeg_from_the_rest(roles, columns)
    ask_if_mixed(path, roles.choices, columns)
    return roles


def _by_setting(path: Path, columns: Sequence[Column], headings: Sequence[str], hints: Hints) -> dict[int, Choice]:
    given: dict[int, Choice] = {}
    for role, wanted in hints.roles or ():
        spelled = [
            (heading.casefold(), column.name.casefold()) for heading, column in zip(headings, columns, strict=True)
        ]
        found = [at for at, names in enumerate(spelled) if wanted.casefold() in names]
        if not found and (numbers := re.fullmatch(r"(\d+)(?: ?- ?(\d+))?", wanted)):
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            found = list(range(first - 1, last)) if 0 < first <= last <= len(columns) else []
        require(
            found or not hints.insists("roles"),
            f"corpus.roles names the column {wanted}, but {path} has the columns 1-{len(columns)}"
            f"{f', headed {listing(filter(None, headings), 40)}' if any(headings) else ''}.",
        )
        for at in found:
            earlier = given.setdefault(at, Choice(role, BY_SETTING, may_be_dead=role == "ignore"))
            require(
                earlier.role == role, f"corpus.roles makes column {at + 1} both {earlier.role} and {role}. Keep one."
            )
    return given


def _by_file(column: Column) -> Choice | None:
    if column.stated_role:
        return Choice(column.stated_role, "the file gives its type")
    return Choice("eeg", "its heading is an electrode") if electrodes(column.name) else None


def _by_layout(layout: Layout, eeg: range | None, at: int, heading: str, column: Column) -> Choice | None:
    reason = f"the layout of {layout.name}"
    if eeg is None:
        roles = (role for pattern, role in layout.headings.items() if re.fullmatch(pattern, heading.strip()))
        return next((Choice(role, reason) for role in roles), None)
    if at in eeg:
        return Choice("eeg", reason, layout.names.format(at - eeg.start) if layout.names else "")
    if column.clock or column.profile.is_unix_time:
        return Choice("time", reason)
    is_last = layout.width and layout.eeg and at == layout.width + eeg.start - layout.eeg.start
    return Choice("marker", reason) if is_last else Choice("ignore", f"it is not EEG in {reason}")


def _by_heading(name: str, are_numbered: bool) -> Choice | None:
    word = squeeze(name)
    if name and is_dummy(name):
        return Choice("ignore", "its name only holds a place")
    if role := next((role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, word)), None):
        return Choice(role, "its heading")
    if _BOOKKEEPING.search(name.upper()):
        return Choice("ignore", _OF_BOOKKEEPING)
    is_in_row = are_numbered and _NUMBERED.fullmatch(word) and not word.isdigit()
    return Choice("eeg", "its heading numbers a channel") if is_in_row else None


def _weigh_together(roles: Roles, columns: Sequence[Column]) -> None:
    """Revise the guesses that the other columns speak against."""
    choices = roles.choices
    eeg = [choice for choice in choices if choice.role == "eeg"]
    live = [at for at, choice in enumerate(choices) if choice.role == "eeg" and not choice.may_be_dead]
    fences = [at for at, choice in enumerate(choices) if choice.role not in SIGNAL and not choice.may_be_dead]
    numbered = sum(bool(_NUMBERED.fullmatch(squeeze(choice.name))) for choice in eeg)
    for at, (choice, column) in enumerate(zip(choices, columns, strict=True)):
        is_apart = live and any(at < fence < live[0] or live[-1] < fence < at for fence in fences)
        if choice.role == "eeg" and choice.reason != BY_SETTING and any(c.reason == BY_SETTING for c in eeg):
            choices[at] = Choice("other" if column.name else "ignore", "corpus.roles names other EEG", choice.name)
        elif choice.role in ("marker", "label") and choice.reason == "its heading" and is_measured(column):
            choices[at] = Choice("other", "it varies too much to hold events", choice.name)
        elif choice.reason == _OF_BOOKKEEPING and re.search("(?i)time", column.name) and is_clock(column):
            choices[at] = Choice("time", "its heading, and it keeps rising", choice.name, is_guess=True)
        elif not choice.is_guess:
            continue
        elif not column.name and choice.role in SIGNAL and any(c.name for c in eeg):
            choices[at] = Choice("ignore", "it has no heading, and the channels have")
        elif not column.name and choice.may_be_dead and is_apart and choice.role != "marker":
            choices[at] = Choice("ignore", f"{choice.reason}, and lies apart from the channels")
        elif choice.role == "eeg" and _OUTCOMES.search(squeeze(column.name)):
            choices[at] = Choice("other", "its heading names a rating or a label", choice.name)
        elif choice.role == "eeg" and numbered > 1 and not _NUMBERED.fullmatch(squeeze(column.name)):
            choices[at] = Choice("other", "it is not one of the numbered channels", choice.name)


def _name_as_told(path: Path, roles: Roles, columns: Sequence[Column], hints: Hints) -> None:
    """Give the names of `corpus.channels` to the first set of columns that has their number."""
    choices, names = roles.choices, hints.channels or ()
    places, own = range(len(choices)), [choice.name for choice in choices if is_scalp(choice.name)]
    bare = [at for at in places if not columns[at].name]
    channels = [at for at in _slots(choices) if choices[at].role == "eeg" or columns[at].is_empty]
    sets = (
        sorted({*channels, *(at for at in places if choices[at].role == "eeg")}),
        _slots(choices),
        [at for at in bare if not (keeps_count(columns[at]) or columns[at].profile.has_codes or columns[at].is_text)],
        bare,
        [at for at in places if is_scalp(choices[at].name)],
        [at for at in places if choices[at].role in SIGNAL],
        list(places),
    )
    chosen = next((each for each in sets if len(each) == len(names)), None)
    is_a_selection = {*map(str.casefold, names)} <= {choice.name.casefold() for choice in choices} | {"-"}
    if own and not (chosen and hints.insists("channels") and not is_a_selection):
        roles.settings.append(setting("channels", agrees := list(names) == own))
        unused = "The file names its channels, so corpus.channels is not used. preprocess.channels picks some."
        roles.warnings += [] if agrees else [unused]
        return
    if chosen is None:
        raise InputError(
            f"corpus.channels gives {len(names)} names, but {path} has {len(sets[0])} channels. Name each in the "
            "file's order, with '-' for one to leave out. Or say which columns are EEG, as in corpus.roles={eeg: 2-9}."
        )
    roles.settings.append(setting("channels", True))
    roles.warnings += [f"The file names its channels {listing(own, 4)}, but corpus.channels is used."] * bool(own)
    for at, name in zip(chosen, names, strict=True):
        by_name = None if electrodes(name) else _by_heading(name, False)
        keeps_role = choices[at].reason == BY_SETTING and not is_dummy(name)
        role = choices[at].role if keeps_role else by_name.role if by_name else "eeg"
        choices[at] = Choice(role, BY_SETTING if keeps_role else "corpus.channels names it so", name)


def _slots(choices: Sequence[Choice]) -> list[int]:
    """Return the unnamed columns that use up a channel's number: each channel, and whatever may be a dead one."""
    bare = [at for at, choice in enumerate(choices) if not choice.name]
    if told := [at for at in bare if choices[at].role == "eeg" and not choices[at].is_guess]:
        return told
    slots = [at for at in bare if choices[at].role in SIGNAL or choices[at].may_be_dead]
    # Codes before the first channel are labels. A study asks if its files then disagree.
    channels = [at for at in slots if choices[at].role != "marker" and choices[at].reason != BY_SETTING]
    return [at for at in slots if channels and channels[0] <= at <= channels[-1]]


def _number(roles: Roles) -> None:
    choices = roles.choices
    slots = _slots(choices)
    slots += [at for at, choice in enumerate(choices) if choice.role in SIGNAL and not choice.name and at not in slots]
    for number, at in enumerate(slots, 1):
        if choices[at].role in SIGNAL:
            choices[at] = replace(choices[at], name=f"Ch{number}")
    if any(choices[at].role == "eeg" for at in slots):
        doubt = " If some are not EEG, say so in corpus.roles." * any(choices[at].is_guess for at in slots)
        roles.warnings.append(
            f"The file names no channels, so they are numbered from Ch1. corpus.channels names them.{doubt}"
        )


def _tell_eeg_from_the_rest(roles: Roles, columns: Sequence[Column]) -> None:
    """Leave out empty channels, whose neighbours keep their names, and judge the others by their names together."""
    choices = roles.choices
    for at, (choice, column) in enumerate(zip(choices, columns, strict=True)):
        if choice.role in SIGNAL and not column.profile.numbers and not column.words:
            choices[at] = Choice("ignore", "it is empty", choice.name)
    signal = [at for at, choice in enumerate(choices) if choice.role in SIGNAL]
    for at, name in zip(signal, tell_apart(mend_zeros([choices[at].name for at in signal])), strict=True):
        choices[at] = replace(choices[at], name=name)
    eeg = [at for at in signal if choices[at].role == "eeg"]
    for at, is_eeg in zip(eeg, which_are_eeg(tuple(choices[at].name for at in eeg)), strict=True):
        if not is_eeg and choices[at].reason != BY_SETTING:
            choices[at] = Choice("other", "its name is not that of an EEG channel", choices[at].name)
    named = [choice for choice, column in zip(choices, columns, strict=True) if column.name and choice.is_guess]
    if unknown := [c.name for c in named if c.role == "eeg" and not re.search(r"(?i)eeg|\d", c.name)]:
        roles.warnings.append(
            f"Only their content suggests that these columns are EEG: {listing(unknown)}. If one is a target or "
            "another sensor, say so in corpus.roles."
        )
    guessed = Counter(
        f"{column.name or at + 1} ({choice.reason})"
        for at, (choice, column) in enumerate(zip(choices, columns, strict=True))
        if choice.is_guess and choice.may_be_dead and choice.role != "eeg" and not (column.name and column.is_empty)
    )
    if guessed:
        roles.warnings.append(
            f"By their content, these columns are not EEG: {listing(guessed, 6)}. corpus.roles can say otherwise."
        )
