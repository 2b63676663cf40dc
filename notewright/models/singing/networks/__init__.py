"""The networks of HCN and VOCANO. The papers' own map a patch (batch, channels, rows, 19) to logits."""
