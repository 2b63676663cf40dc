# In this folder: notewright-run fit --config nmp.yaml --config own_network.yaml
model:
  network:
    class_path: own_network.Net
    init_args: {width: 16}
