"""SLURM's reasons for holding or refusing a job, each with what the user can do about it."""

import re

_KEYS = {"Wall|Time|Minutes": "time", "GRES": "gpus", "Mem": "memory_gb", "Cpu": "cpus", "Node": "train.nodes"}
"""The setting that asks for each resource. The first pattern that occurs in a reason counts."""
_NEVER = {
    r"QOSMinGRES": (
        "The partition demands a GPU. Set 'gpus'. Also set 'cpu_partition', because the jobs that prepare the "
        "signal ask for no GPU."
    ),
    r"QOSMin": "The job asks for less than the QOS demands. Raise {key}, or choose another 'qos' under 'sbatch:'.",
    r"(QOS|Assoc)Max\w*Per(Job|Node)|MaxMemPerLimit|Partition(Time|Node)Limit": (
        "The job asks for more than your QOS, account or partition allows one job. Lower {key}."
    ),
    r"(QOS|Assoc)Grp(Wall|(?!\w*RunMinutes)\w+Minutes)|QOSUsageThreshold": (
        "Your allocation has too little left for this job. Lower 'time', or use another 'account'."
    ),
    r"InvalidQOS|QOSNotAllowed|(?i:invalid qos)": "You cannot use this QOS here. Change 'qos' under 'sbatch:'.",
    r"InvalidAccount|AccountNotAllowed|(?i:invalid account)": "You cannot use this account here. Change 'account'.",
    r"Partition(Config|Down|Inactive)|BadConstraints": "No node offers what the job asks for. Check 'partition'.",
    r"DependencyNeverSatisfied|ReservationDeleted": (
        "The job depends on something that no longer exists. Check the options under 'sbatch:'."
    ),
    r"held|JobHeld|JobHoldMaxRequeue": "The job is on hold. Release it with `scontrol release`.",
}
"""The reasons for which a job can never start. Limits on what a user or a group runs at one time are not here, because
they no longer apply once other jobs end.
"""


def cure_for_waiting(reason: str) -> str | None:
    """Say what to change where a pending job can never start. Return None where waiting is enough."""
    for pattern, cure in _NEVER.items():
        if found := re.search(rf"(?:{pattern})\w*", reason):
            keys = (f"'{key}'" for resource, key in _KEYS.items() if re.search(resource, found[0]))
            return cure.format(key=next(keys, "what the cluster file asks for"))
    return None


def cure_for_refusal(message: str, tasks: int) -> str:
    """Say what to change after sbatch has refused an array of `tasks` tasks with this message."""
    if re.search(r"(Max|Grp)SubmitJob", message):
        return (
            f"Your site limits how many jobs you may submit, and each of these {tasks} array tasks counts as one. "
            f"In the cluster file, set 'array_parallelism' below that limit and leave out 'fits_per_task'. "
            f"Each task then takes more fits."
        )
    if cure := cure_for_waiting(message):
        return cure
    if "job submit limit" in message:  # sbatch's words for any limit of accounting, where it names none
        return f"If {tasks} jobs are too many for your site, lower 'array_parallelism'. If not, lower 'time' or 'cpus'."
    return "Check the cluster file."
