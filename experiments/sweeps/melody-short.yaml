# The paper's ablations at a size for one CPU core: the compact network of melody.yaml, briefly, on MIR-1K.
# Give --data.root and --data.test. The median row scores the checkpoints of the plain row.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command:
  - ${env}
  - ${interpreter}
  - ${program}
  - fit
  - --config=melody.yaml
  - "--data.train=[{corpus: mir-1k, limit: 300}]"
  - "--data.val=[{corpus: mir-1k, limit: 4}]"
  - --data.steps_per_epoch=240
  - --trainer.max_epochs=1
  - --trainer.precision=bf16-mixed
  - ${args}
parameters:
  seed_everything:
    values: [0, 1, 2]
  row:
    values:
      - {name: plain, model.front_end.gain_per_hz: 0.0, model.loss.burst_weight: 0.0}
      - {name: z-CFP, model.loss.burst_weight: 0.0}
      - {name: burst, model.front_end.gain_per_hz: 0.0}
      - {name: z-CFP + burst}
      - {name: prose burst, model.front_end.gain_per_hz: 0.0, model.loss.pooled: false, model.loss.unvoiced_window: 7}
      - name: median 7
        stage: test
        ckpt_path: ${trainer.default_root_dir}/plain-seed${seed_everything}/checkpoints/best.ckpt
        model.decoder: {median_frames: 7}
