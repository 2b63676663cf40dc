# In this folder: notewright-run fit --config nmp.yaml --config own_front_end.yaml
model:
  front_end:
    class_path: own_front_end.PitchSpectrogram
    init_args: {window: 2048}
