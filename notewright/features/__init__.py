"""Front ends: audio to network input, in float32 on the model's device."""
