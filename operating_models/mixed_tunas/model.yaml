# Three tunas under the same fleets. Every value is invented: an illustration, not advice.
format: 1
name: Three tropical tunas
stocks: {bigeye: bigeye.yaml, yellowfin: yellowfin.yaml, skipjack: skipjack.yaml}
recruitment_correlation:          # assumed
  bigeye: {yellowfin: 0.4, skipjack: 0.2}
  yellowfin: {skipjack: 0.4}
