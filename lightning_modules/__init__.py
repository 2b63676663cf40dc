"""One LightningModule for each model, with its losses and scores."""
