# Laid over patch_cnn.yaml, this trains the Patch-CNN that HCN and VOCANO use unless given another.
data:
  init_args:
    train: [{corpus: mir-1k, limit: 400}, {corpus: mir-1k, stem: voice, limit: 400}]
    val: [{corpus: mir-1k, limit: 8}, {corpus: mir-1k, stem: voice, limit: 8, label: voices}]
    test: [mir-1k]
    gain_db: 20
    steps_per_epoch: 800
trainer:
  max_epochs: 1
  precision: bf16-mixed
