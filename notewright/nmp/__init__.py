"""The parts of NMP that lie outside torch: its grid and settings, and the ways to and from ONNX."""
