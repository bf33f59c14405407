"""A network as an ONNX file, which runs without torch and without eeglight."""

import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglight.core.errors import InputError, NotApplicable, import_extra, require
from eeglight.core.files import atomic
from eeglight.core.settings import to_plain
from eeglight.deploy.exported import DISCLAIMER, ExportedModel
from eeglight.predictors.base import Predictor
from eeglight.predictors.network import NetworkPredictor
from eeglight.signals.input_spec import InputSpec, NumericSpec
from eeglight.training.gpus import on_the_cpu

if TYPE_CHECKING:
    from torch import Tensor, nn

FORMAT = 1
METADATA_KEY = "eeglight"
TOLERANCE = 1e-4
"""The most by which an output may differ from eeglight's own. If the largest output is above 1, this is a share of that
output.
"""

_TYPICAL_MICROVOLTS = 20
_INSTEAD = "Leave out --format onnx, and use the file with `eeglight predict`."


def network_of(fitted: Predictor) -> "nn.Module":
    """Return the network with its fitted transforms inside, or say why the model has no such form."""
    for package in ("onnx", "onnxscript", "onnxruntime"):
        import_extra(package, "onnx", "An ONNX file")
    refusal = f"model={fitted.blueprint.model.name} cannot be written as ONNX."
    require(
        not fitted.blueprint.interpolates,
        f"{refusal} It was trained with train.interpolate=true, which rebuilds flat channels in Python. {_INSTEAD}",
    )
    try:
        network = fitted.on_signal().cpu()
    except NotApplicable as error:
        if not isinstance(fitted, NetworkPredictor):
            reason = "It is not a single network."
        elif fitted.path.features:
            reason = "It takes features that are computed in Python, and not the signal itself."
        else:
            reason = str(error)
        raise InputError(f"{refusal} {reason} {_INSTEAD}") from None
    network.register_forward_hook(lambda _, __, outputs: _in_their_unit(outputs, fitted.signal))
    if known := fitted.calibration:
        network.register_forward_hook(lambda _, __, logits: known.scale * logits + logits.new_tensor(known.bias))
    return network


def _in_their_unit(outputs: "Tensor", signal: InputSpec) -> "Tensor":
    if not isinstance(signal, NumericSpec) or signal.precision == "float32":
        return signal.restored(outputs)
    outputs = outputs.double()  # the mean must be a tensor too, because the exporter rounds a plain number to float32
    return outputs * signal.target_std + outputs.new_tensor([signal.target_mean])


def save_onnx(model: ExportedModel, path: Path) -> None:
    """Write the file, once onnxruntime has given the same outputs as the model itself."""
    require(
        not model.adapt.mode,
        f"An adapted model cannot be written as ONNX: it is aligned to each person in Python. {_INSTEAD}",
    )
    graph = to_onnx(model.fitted, 1 if model.zscore else _TYPICAL_MICROVOLTS)
    graph.metadata_props.add(key=METADATA_KEY, value=json.dumps(_metadata(model), ensure_ascii=False))
    graph.doc_string = " ".join([*model.provenance["stamps"], DISCLAIMER])
    with atomic(path) as temporary:
        temporary.write_bytes(graph.SerializeToString())


def is_ours(path: Path) -> bool:
    """Tell whether eeglight wrote this ONNX file, so that it may be replaced."""
    onnx = import_extra("onnx", "onnx", "An ONNX file")
    from google.protobuf.message import DecodeError

    try:
        return any(entry.key == METADATA_KEY for entry in onnx.load_from_string(path.read_bytes()).metadata_props)
    except DecodeError:
        return False


def to_onnx(fitted: Predictor, amplitude: float = _TYPICAL_MICROVOLTS) -> Any:
    """Return an `onnx.ModelProto` that takes any number of windows. It is checked on noise of this amplitude."""
    import torch

    network, name, signal = network_of(fitted), fitted.blueprint.model.name, fitted.signal
    run = (fitted.takes.sequence,) if fitted.takes.sequence else ()
    noise = np.random.default_rng(0).normal(0, amplitude, (5, *run, signal.n_channels, signal.samples))
    windows = noise.astype(np.float32)
    try:
        graph = _convert(network, torch.from_numpy(windows[:2]))  # and checked on another number of windows
        if fitted.objective.has_classes:
            _add_decision(graph, fitted.lean)
        outputs = _run(graph, windows)
    except Exception as error:  # whatever torch or onnxruntime makes of a layer that it does not know
        raise InputError(f"model={name} cannot be written as ONNX. {_cause(error)} {_INSTEAD}") from None
    with on_the_cpu():
        ours = fitted.logits(windows.reshape(-1, *windows.shape[-2:]))
    difference = np.abs(outputs.reshape(ours.shape) - ours).max()
    require(
        difference <= TOLERANCE * max(1, np.abs(ours).max()),
        f"model={name} was not written as ONNX, because the file's outputs would differ from the model's by "
        f"{difference:.2g}. {_INSTEAD}",
    )
    return graph


def _convert(network: "nn.Module", example: Any) -> Any:
    import torch

    with _plain_and_quiet(), torch.no_grad():
        program = torch.onnx.export(
            network,
            (example,),
            dynamo=True,
            dynamic_shapes=({0: "batch"},),
            input_names=["windows"],
            output_names=["logits"],
            verbose=False,
        )
    assert program is not None
    graph = program.model_proto
    for part in (graph.graph, *graph.graph.node, *graph.graph.value_info):
        del part.metadata_props[:]  # stack traces, with the paths of the machine that wrote the file
    return graph


def _add_decision(model: Any, lean: np.ndarray | None) -> None:
    """Add the output `predicted`: the number of each window's class, under the model's decision threshold."""
    from onnx import TensorProto, helper, numpy_helper

    graph, scores = model.graph, "logits"
    if lean is not None:
        scores = "decision_scores"
        graph.initializer.append(numpy_helper.from_array(lean.astype(np.float32), "decision_lean"))
        graph.node.append(helper.make_node("Add", ["logits", "decision_lean"], [scores]))
    graph.node.append(helper.make_node("ArgMax", [scores], ["predicted"], axis=-1, keepdims=0))
    shape = [axis.dim_param or axis.dim_value or None for axis in graph.output[0].type.tensor_type.shape.dim[:-1]]
    graph.output.append(helper.make_tensor_value_info("predicted", TensorProto.INT64, shape))


def _run(graph: Any, windows: np.ndarray) -> np.ndarray:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    session = onnxruntime.InferenceSession(graph.SerializeToString(), options, providers=["CPUExecutionProvider"])
    return session.run(["logits"], {"windows": windows})[0]


@contextmanager
def _plain_and_quiet() -> Iterator[None]:
    """Switch off oneDNN, whose operators ONNX lacks, and the exporter's advice for its own developers."""
    import torch

    used_onednn, disabled = torch.backends.mkldnn.enabled, logging.root.manager.disable
    torch.backends.mkldnn.enabled = False  # type: ignore[assignment]
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        torch.backends.mkldnn.enabled = used_onednn
        logging.disable(disabled)


def _cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    if "static shape" in str(error) or "specialized" in str(error):
        return "Its code fixes the number of windows. In your own network, avoid `len(x)` and loops over the batch."
    first_line = str(error).strip().partition("\n")[0][:300].rstrip(".")
    return f"The conversion failed with {type(error).__name__}: {first_line}."


def _metadata(model: ExportedModel) -> dict[str, Any]:
    fitted = model.fitted
    return {
        "format": FORMAT,
        "use": DISCLAIMER,
        "signal": to_plain(fitted.signal),
        "objective": fitted.signal.objective,
        "unit": "z-score" if model.zscore else "uV",
        "lean": fitted.calibration and fitted.calibration.lean,
        "sequence": fitted.takes.sequence,
        "whole_subjects": fitted.takes.whole_subjects,
    } | model.settings()
