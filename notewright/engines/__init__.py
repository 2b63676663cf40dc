"""From a name or a file to a transcriber: checkpoints for torch, and exports for ONNX Runtime."""
