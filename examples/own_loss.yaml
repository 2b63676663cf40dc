# In this folder: notewright-run fit --config nmp.yaml --config own_loss.yaml
model:
  class_path: own_loss.FocalNMP
  init_args:
    gamma: 1.0
    # This loss has no term for the contour map, so the network goes without one.
    network: {contour: false}
