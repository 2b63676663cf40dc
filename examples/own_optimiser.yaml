# In this folder: notewright-run fit --config nmp.yaml --config own_optimiser.yaml
model:
  optimiser:
    class_path: torch.optim.RMSprop
    init_args: {lr: 0.005, momentum: 0.5}
    schedule:
      class_path: own_optimiser.Triangle
      init_args: {peak_at: 0.2}
