# The first TAC of one procedure, from the published data. An illustration, not advice.
format: 1
scenario: pacific_bluefin.yaml
procedure: vpa_f01
year: 2005
data:
  catch_at_age: ../operating_models/pacific_bluefin/catch_at_age.csv
  indices: ../operating_models/pacific_bluefin/indices.csv
