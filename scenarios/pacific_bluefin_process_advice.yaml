# The review of 2003 and 2004, and the TAC for 2006, from the published data. An illustration, not advice.
format: 1
scenario: pacific_bluefin_process.yaml
procedure: vpa_f25
data:
  catch_at_age: ../operating_models/pacific_bluefin/catch_at_age.csv
  indices: ../operating_models/pacific_bluefin/indices.csv
tacs: {2003: 4000}                # assumed: about the first TAC of the simulations
