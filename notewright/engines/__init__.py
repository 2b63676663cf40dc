"""Turns a name or a file into a transcriber: checkpoints run on torch, and exports on ONNX Runtime."""

import os

# Unless this is set before it loads, ONNX Runtime reports each run to Microsoft, with an id of the machine.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
