"""What the singing models share: HCN, VOCANO, Patch-CNN and the melody's note network."""
