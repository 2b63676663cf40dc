# What VOCANO adds to short/singing.yaml, with strengths that suit the mel front end.
model:
  init_args:
    vat: {epsilon: 2.0}
    augmentation: {shift_rows: 2, mask_rows: 12}
data:
  init_args:
    unlabelled: [{corpus: mir-1k, stem: voice, limit: 400}]
    unlabelled_batch_size: 3
