"""The SLURM launcher. Tests that submit need the throwaway cluster of `.ci/slurm`, and never use another."""

import json
import os
import subprocess

import pytest
from toys import finish, results_in, start, wait_for

from eeglight.cli.main import main
from eeglight.core.errors import InputError
from eeglight.simulation.simulate import simulate
from eeglight.study.launchers.cluster import Cluster, read_cluster
from eeglight.training.settings import TrainSettings


def on_cluster(test):
    absent = pytest.mark.skipif(not os.environ.get("EEGLIGHT_TEST_SLURM"), reason="needs the SLURM of .ci/slurm")
    return pytest.mark.slow(absent(test))


def cluster_flags(tmp_path, text):
    (tmp_path / "cluster.yaml").write_text(text)
    return "--launcher", "slurm", "--cluster", tmp_path / "cluster.yaml"


def submitted(out):
    path = out / "slurm" / "tasks.json"
    return {task.rpartition("_")[0] for task in json.loads(path.read_text())["tasks"]} if path.exists() else set()


def running(out):
    command = [
        "squeue",
        "--noheader",
        "--states=RUNNING",
        "--sort=-i",
        "--format=%i",
        f"--name={','.join(submitted(out))}",
    ]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


@on_cluster
def test_a_sweep_survives_scancel_a_requeue_and_a_killed_coordinator(sweep_words, same_results, tmp_path):
    out = tmp_path / "a run's $folder"
    flags = cluster_flags(tmp_path, "partition: main\ntime: 20\nsetup: ['export SEEN=${HOME}']\narray_parallelism: 1\n")
    words = (*sweep_words, *flags, "--out", out)
    environment = os.environ | {"EEGLIGHT_CACHE": str(tmp_path / "cache"), "SECONDS_PER_FIT": "1"}
    coordinator = start(*words, env=environment)

    def after_more_work(*command):
        before = len(results_in(out))
        wait_for(lambda: len(results_in(out)) >= before + 3)
        task = running(out)[0]
        subprocess.run([*command, task], check=True)
        wait_for(lambda: task not in running(out))

    after_more_work("scancel")
    after_more_work("scontrol", "requeue")
    arrays, finished = submitted(out), results_in(out)
    coordinator.kill()
    said = coordinator.communicate()[0]
    assert "Submitted" in said.partition("Submitted 12 jobs")[2], said  # again, for what the cancelled task left
    output = finish(*words, env=environment)
    assert "already on the cluster" in output and "Submitted" not in output and submitted(out) == arrays
    assert finished.items() <= results_in(out).items()
    same_results(out)


@on_cluster
def test_stacks_on_the_cluster_give_the_predictions_of_local_ones(tmp_path):
    data = simulate("chbmit", tmp_path / "data", people=1, seizures=3)
    words = ("sweep", "mgcna_chbmit", "split.folds=3", "--data", data, "sweep.max_trials=5", "train.max_epochs=3")
    finish(*words, "--out", tmp_path / "local", "--workers", 1)
    flags = cluster_flags(tmp_path, "fits_per_task: 8\n")  # which cuts a stack of five into three and two
    assert "15 jobs in 2 tasks" in finish(*words, *flags, "--out", tmp_path / "slurm", "--workers", 1)
    for name in ("predictions.csv", "trials.csv"):
        assert (tmp_path / "slurm" / name).read_text() == (tmp_path / "local" / name).read_text()


@on_cluster
def test_tasks_that_never_start_fail_their_fits_and_arrays_keep_to_the_limit(sweep_words, unbroken, tmp_path):
    flags = cluster_flags(tmp_path, "setup: ['false']\nfits_per_task: 1\n")
    output = finish(
        "run", *sweep_words[1:], "preprocess.lowpass=30", "split.folds=6", *flags, "--out", tmp_path, status=1
    )
    assert "6 jobs in 3 tasks" in output and "without a result 3 times" in output and "6 failed" in output
    assert "Check 'setup'" in output


@on_cluster
def test_ddp_runs_inside_a_task_that_is_requeued_at_its_time_limit(sweep_words, unbroken, tmp_path):
    flags = cluster_flags(tmp_path, "cpus: 2\narray_parallelism: 1\n")
    settings = (
        "preprocess.lowpass=30",
        "train.devices=2",
        "split.folds=2",
        "train.max_epochs=15",
        "train.patience=null",
    )
    coordinator = start(
        "run", *sweep_words[1:], *settings, *flags, "--out", tmp_path, env=os.environ | {"SECONDS_PER_FIT": "3"}
    )
    wait_for(lambda: list(tmp_path.glob("fits/*/[!.]*.ckpt")))
    subprocess.run(["scancel", "--signal=USR2", *running(tmp_path)], check=True)  # as SLURM warns of the limit
    output = coordinator.communicate(timeout=600)[0]
    assert coordinator.returncode == 0 and output.count("Submitted") == 1, output
    assert "Requeued" in next(tmp_path.glob("slurm/*.out")).read_text()


def test_a_dry_run_shows_the_batch_script_with_text_quoted(tmp_path, capsys):
    text = "partition: gpu\naccount: a b; rm\ngpus: 2\ncpus: 4\nmemory_gb: 1.5\ntime: 1-2\n"
    text += "setup:\n- echo ${HOME}\nsbatch: {qos: x}"
    words = ["sweep", "mgcna_chbmit", "--dry-run", "--out", tmp_path / "$(x) y", *cluster_flags(tmp_path, text)]
    assert main([*map(str, words), "train.nodes=2"]) == 0
    script = capsys.readouterr().out
    for flag in ("partition=gpu", "account='a b; rm'", "gpus-per-node=2", "mem=1536M", "time=1560", "nodes=2", "qos=x"):
        assert f"#SBATCH --{flag}\n" in script
    assert "\necho ${HOME}\n" in script and f"'{tmp_path}/$(x) y/slurm'" in script
    assert not (tmp_path / "$(x) y").exists()


@pytest.mark.parametrize(
    ("time", "minutes"), [("90", 90), ("5:30", 6), ("2:00:00", 120), ("1-0", 1440), ("1-1:30", 1530)]
)
def test_times_are_read_as_sbatch_reads_them(time, minutes):
    assert Cluster(time=time).minutes == minutes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('account: "a\\nrm x"', "one line"),
        ("time: soon", "time limit"),
        ("gpu: 1", "gpus"),
        ("gres: gpu:1", "go under 'sbatch:'"),
        ("sbatch: {cpus-per-task: 8}", "Set only 'cpus'"),
        ("memory_gb: 16\nsbatch: {mem_per_cpu: 4G}", "Set only 'memory_gb'"),
        ("setup:\n- echo node: $HOSTNAME", "Quote any that holds a colon"),
        ("sbatch: {array: 1}", "itself"),
    ],
)
def test_a_wrong_cluster_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_cluster(cluster_flags(tmp_path, text)[-1])


def test_empty_keys_ask_for_nothing_and_preparing_asks_for_nothing_per_gpu(tmp_path):
    text = "setup:\nsbatch:\n  qos:\n  gres: gpu:1\n  mem-per-gpu: 4G"
    cluster = read_cluster(cluster_flags(tmp_path, text)[-1])
    options = [cluster.parameters("x", TrainSettings(), flag)["additional_parameters"] for flag in (False, True)]
    assert options == [{"requeue": True, "gres": "gpu:1", "mem-per-gpu": "4G"}, {"requeue": True}]


@on_cluster
@pytest.mark.parametrize(
    ("setup", "status", "words"),
    [
        ("true", 0, "Single and stacked fits work"),
        ("module_that_is_not_there", 1, "module_that_is_not_there: command not found'. Check 'setup'"),
    ],
)
def test_the_doctor_checks_a_node_in_one_job(tmp_path, monkeypatch, capsys, setup, status, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "1000")
    monkeypatch.setattr("eeglight.api.doctor.examine._FILE_DELAY_S", 0)
    (tmp_path / "cluster.yaml").write_text(f"partition: main\nsetup: ['{setup}']\n")
    assert main(["doctor", "--cluster", "cluster.yaml"]) == status
    said = capsys.readouterr()
    assert words in said.out and said.err.count("Submitted") == 1
    assert len(list(tmp_path.glob("runs/*"))) == status
