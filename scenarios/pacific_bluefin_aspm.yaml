# The same study on another truth: the ASPM's fit, which no procedure runs. An illustration, not advice.
format: 1
extends: pacific_bluefin.yaml
name: pacific_bluefin_aspm
operating_model:
  extends: ../operating_models/pacific_bluefin/model.yaml
  history: {assessment: ../operating_models/pacific_bluefin/aspm.yaml}
