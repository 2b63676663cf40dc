# In this folder, with takes/ as own_corpus.py describes: notewright-run fit --config nmp.yaml --config own_corpus.yaml
data:
  init_args:
    train: &takes
      - class_path: own_corpus.LabTakes
        init_args: {folder: takes, held_out: 0.2}
    val: *takes
    test: *takes
