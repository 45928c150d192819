"""The model of Kurota and Takahashi (2004): cohorts that grow from bin to bin, fished in pulses."""
