"""The reason codes are spelled as SLURM 22.05 prints them."""

import pytest

from eeglight.study.launchers import slurm
from eeglight.study.launchers.cluster import Cluster
from eeglight.study.launchers.slurm_limits import cure_for_refusal, cure_for_waiting


@pytest.mark.parametrize(
    ("reason", "key"),
    [
        ("QOSMaxWallDurationPerJobLimit", "'time'"),
        ("AssocMaxCpuMinutesPerJobLimit", "'time'"),
        ("AssocMaxCpuPerJobLimit", "'cpus'"),
        ("QOSMaxCpuPerNode", "'cpus'"),
        ("QOSMaxGRESPerJob", "'gpus'"),
        ("AssocMaxMemPerNode", "'memory_gb'"),
        ("MaxMemPerLimit", "'memory_gb'"),
        ("QOSMaxNodePerJobLimit", "'train.nodes'"),
        ("QOSMinGRES", "'cpu_partition'"),
        ("QOSMinCpuNotSatisfied", "Raise 'cpus'"),
        ("AssocGrpBillingMinutes", "'account'"),
        ("InvalidQOS", "'qos'"),
        ("InvalidAccount", "'account'"),
        ("PartitionTimeLimit", "'time'"),
        ("JobHeldUser", "scontrol release"),
    ],
)
def test_a_job_that_can_never_start_gets_its_cure(reason, key):
    assert key in cure_for_waiting(reason)


@pytest.mark.parametrize(
    "reason",
    "None Priority Resources JobArrayTaskLimit QOSMaxJobsPerUserLimit QOSMaxGRESPerUser AssocMaxJobsLimit "  # noqa: SIM905
    "AssocGrpCPURunMinutesLimit QOSGrpCpuLimit MaxGRESPerAccount BeginTime".split(),
)
def test_a_job_that_waits_for_its_turn_is_left_in_peace(reason):
    assert cure_for_waiting(reason) is None


@pytest.mark.parametrize("limit", ["QOSMaxSubmitJobPerUserLimit", "AssocMaxSubmitJobLimit", "AssocGrpSubmitJobsLimit"])
def test_a_limit_on_submitted_jobs_names_array_parallelism(limit):
    assert "set 'array_parallelism' below" in cure_for_refusal(f"sbatch: error: {limit}\nsbatch: error: Batch job", 32)


def test_the_launcher_reports_a_stuck_job_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(slurm, "_ask", lambda _: "eeglight-a|0|QOSMinGRES\neeglight-a|1|QOSMinGRES\n")
    tasks = {"eeglight-a_0": [], "eeglight-a_1": []}
    assert slurm.SlurmLauncher(Cluster(), None, tmp_path)._queued(tasks) == tasks.keys()
    said = capsys.readouterr().err
    assert said.count("cpu_partition") == 1 and "scancel --name eeglight-a" in said
