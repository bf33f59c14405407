"""Register a recipe, which decides how each fold is trained. This one drops training windows that seem mislabelled."""

import eeglight


@eeglight.register_recipe("cleaned")
def cleaned(fold):
    """The fold has a training side and a validation side. A recipe never sees the test side."""
    train = fold.train.scored()
    first = fold.learn(train, fold.val, stage="first")
    agrees = fold.logits(first.fitted, train).argmax(axis=1) == train.label
    second = fold.learn(train[agrees], fold.val, stage="second")
    return eeglight.Outcome(second.fitted, extras={"dropped": int((~agrees).sum())})


# For your own recordings, replace demo=True with data="labels.csv".
run = eeglight.run("custom", "recipe=cleaned", model="tangent_space", demo=True, out="runs/recipe")

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC: {score:.2f}. The report is {run.report}.")
