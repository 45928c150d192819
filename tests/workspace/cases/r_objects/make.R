# Writes the files beside it: simulated stocks, in the layouts of FLR, SAM and openMSE.
# `ssb.csv` has their SSB. Run it in this folder, with Rscript make.R.
set.seed(1)
ages <- 1:5; years <- 2001:2020; A <- length(ages); Y <- length(years)
kg <- 0.2 * ages^1.5; ripe <- c(0, 0.4, 0.9, 1, 1); gear <- c(0.2, 0.7, 1, 1, 0.9)
truths <- NULL
keep <- function(name, ssb, iteration = 1) {
  truths <<- rbind(truths, data.frame(name, iteration, year = years, ssb = signif(ssb, 7)))
}
s4 <- function(class, ...) {
  slots <- list(...)
  setClass(class, slots = sapply(slots, function(slot) "ANY"))
  object <- new(class)
  for (name in names(slots)) attr(object, name) <- slots[[name]]
  object
}
live <- function(m) {
  f <- outer(gear, runif(Y, 0.2, 0.5))
  n <- matrix(900 * exp(-0.6 * (ages - 1)), A, Y)
  for (y in 2:Y) {
    left <- n[, y - 1] * exp(-m - f[, y - 1])
    n[, y] <- c(900 * rlnorm(1, 0, 0.4), left[1:(A - 2)], left[A - 1] + left[A])
  }
  list(n = n, f = f, m = m + 0 * f, c = n * f / (f + m) * (1 - exp(-f - m)))
}

quant <- function(values, units = "NA", age = ages, unit = "unique", season = 1, area = 1, iter = 1) {
  labels <- list(age = age, year = years, unit = unit, season = season, area = area, iter = iter)
  structure(array(values, lengths(labels), lapply(labels, as.character)), units = units, class = "FLQuant")
}
flstock <- function(n, f, m, c, mat = ripe, f_spwn = 0, m_spwn = 0, harvest = "f", iter = 1, ...) {
  s4("FLStock", name = "Simulated", range = c(min = 1, max = 5, plusgroup = 5, minfbar = 2, maxfbar = 4),
     stock.n = quant(n, "1000", iter = iter, ...), harvest = quant(f, harvest, iter = iter, ...),
     m = quant(m, "m", iter = iter, ...), catch.n = quant(c, "1000", iter = iter, ...),
     stock.wt = quant(1000 * kg, "g", ...), catch.wt = quant(1.2 * kg, "kg", ...), mat = quant(mat, ...),
     harvest.spwn = quant(f_spwn, ...), m.spwn = quant(m_spwn, ...))
}
joined <- function(runs, part) unlist(lapply(runs, `[[`, part))

one <- live(0.3)
survey <- one$n[1:3, ] * exp(-0.5 * (one$f + one$m)[1:3, ]) * rlnorm(3 * Y, 0, 0.1)
indices <- list(s4("FLIndex", name = "Trawl", index = quant(survey, age = 1:3), effort = quant(1, age = "all"),
                   range = c(min = 1, max = 3, plusgroup = NA, startf = 0.4, endf = 0.6)))
saveRDS(indices, "plain_indices.rds")
plain <- flstock(one$n, one$f, one$m, one$c, f_spwn = 0.1, m_spwn = 0.6)
save(plain, file = "plain.RData", compress = "xz")
keep("plain", colSums(one$n * kg * ripe * exp(-0.1 * one$f - 0.6 * one$m)))

runs <- lapply(c(0.2, 0.3, 0.4), live)
saveRDS(do.call(flstock, c(lapply(c("n", "f", "m", "c"), joined, runs = runs), list(iter = 1:3))), "boot.rds")
for (i in 1:3) keep("boot", colSums(runs[[i]]$n * kg * ripe), i)

# Two sexes, in two seasons and two areas. They spawn as the second season starts.
parts <- list()
for (area in 1:2) {
  sexes <- list(live(0.4), live(0.25))
  for (season in 1:2) for (run in sexes) {
    n <- run$n * exp(-(season - 1) * (run$f + run$m) / 2)
    caught <- n * run$f / (run$f + run$m) * (1 - exp(-(run$f + run$m) / 2))
    parts[[length(parts) + 1]] <- list(n = n, f = run$f / 2, m = run$m / 2, c = caught, mat = (season - 1) * ripe + 0 * n)
  }
}
saveRDS(do.call(flstock, c(lapply(c("n", "f", "m", "c", "mat"), joined, runs = parts),
                           list(unit = c("M", "F"), season = 1:2, area = 1:2))), "structured.rds")
keep("structured", Reduce(`+`, lapply(parts, function(part) colSums(part$n * kg * part$mat))))

# A workspace, with things that any session leaves in one.
rates <- flstock(one$n, one$c / one$n, one$m, one$c, harvest = "hr")
keep("rates", colSums(one$n * kg * ripe))
runs <- list(rates = rates, plain = plain)
inputs <- flstock(NA_real_, NA_real_, one$m, one$c)
nested <- compiler::cmpfun(function(x) sapply(x, function(y) y + y + 1))
holder <- new.env(); holder$self <- holder; holder$nested <- nested
bytes <- as.raw(1:9); countdown <- 9:1; borrowed <- base::identity; environment(borrowed) <- .BaseNamespaceEnv
body(borrowed) <- quote(x + 0)
save(bytes, countdown, borrowed, holder, runs, inputs, indices, file = "workspace.rda", compress = "bzip2")
saveRDS(list(catch = data.frame(year = 1:2), note = "text"), "other.rds", ascii = TRUE)

# SAM, with two fleets, and catch weights that end a year early.
by_year <- function(values, count = Y) matrix(values, count, A, byrow = TRUE)
shared <- rbind(one$f[1:3, ] * 0.6, one$f[5, ] * 0.6, one$f[2, ] * 0.4)
f <- shared[c(1:4, 4), ] + rbind(0, shared[5, ], 0, 0, 0)
ssb <- colSums(one$n * kg * ripe * exp(-0.2 * f - 0.2 * 0.3))
weights <- array(c(by_year(kg, Y - 1), by_year(2 * kg, Y - 1)), c(Y - 1, A, 2))
dying <- one$n * (1 - exp(-f - 0.3)) / (f + 0.3)
tonnes <- colSums(dying * kg * shared[c(1:4, 4), ]) + dying[2, ] * 2 * kg[2] * shared[5, ]
reported <- log(c(ssb, one$n[1, ], tonnes[-Y]))
names(reported) <- rep(c("logssb", "logR", "logCatch"), c(Y, Y, Y - 1))
fit <- structure(class = "sam", list(
  sdrep = list(value = reported, sd = rep(0.1, length(reported))),
  pl = list(logN = log(one$n), logF = log(shared)),
  data = structure(fleetNames = c("Trawl", "Seine", "Survey", "Eggs"), list(
    fleetTypes = c(0, 0, 2, 3), sampleTimes = c(0, 0, 0.5, 0), years = years,
    aux = rbind(cbind(rep(years, each = 3), 3, 1:3), cbind(years, 4, -1)), logobs = log(c(survey, ssb / 7)),
    natMor = by_year(0.3), stockMeanWeight = by_year(kg), propMat = by_year(ripe),
    catchMeanWeight = weights, propF = array(0.2, c(Y, A, 2)), propM = by_year(0.2))),
  conf = list(minAge = 1, maxAge = 5, maxAgePlusGroup = c(1, 1, 1, 0), keyBiomassTreat = c(-1, -1, -1, 0),
              keyLogFsta = rbind(c(0:3, 3), c(-1, 4, -1, -1, -1), -1, -1)),
  obj = list(fn = nested, env = holder)))
save(fit, file = "sam.RData")
keep("sam", ssb)

# openMSE, with ages from 0. Fish grow heavier in 2011, and half of age 1 are discarded.
om <- function(cpars, ...) s4(
  "OM", Name = "Simulated", cpars = cpars, nyears = Y, proyears = 6, maxage = 4, interval = 2, maxF = 3,
  CurrentYr = 2020, R0 = 900, M = c(0.3, 0.4), h = c(0.7, 0.9), SRrel = 1, Perr = c(0.2, 0.3), AC = c(0, 0),
  Linf = c(50, 60), K = c(0.4, 0.5), t0 = c(-1, -1), LenCV = c(0.1, 0.1), L50 = c(35, 38), L50_95 = c(5, 6),
  a = 1e-5, b = 3, D = c(0.2, 0.5), EffYears = c(0, 0.5, 1), EffLower = c(0, 0.4, 0.5), EffUpper = c(0, 0.6, 1),
  L5 = c(0.5, 0.6), LFS = c(0.9, 1), Vmaxlen = c(0.5, 1), isRel = "TRUE", Fdisc = c(0.5, 0.5),
  Iobs = c(0.1, 0.2), Esd = c(0.1, 0.2))
saveRDS(om(list()), "ranges.rds", compress = FALSE)
each <- function(values) aperm(array(values, c(A, Y + 6, 2)), c(3, 1, 2))
weight <- outer(kg, ifelse(1:(Y + 6) > 10, 1.3, 1)); kept <- c(1, 0.5, 1, 1, 1)
cpars <- list(M = c(0.3, 0.4), h = c(0.7, 0.8), R0 = c(900, 1200), qs = c(1, 1.5), Wt_age = each(weight),
              Mat_age = each(ripe), V = each(gear), retA = each(kept), Find = matrix(runif(2 * Y, 0.1, 0.3), 2),
              Perr_y = matrix(rlnorm(2 * (Y + 6 + 4), 0, 0.3), 2))
saveRDS(om(cpars), "conditioned.rds")
for (i in 1:2) with(cpars, {
  alive <- exp(-M[i] * 0:4) / c(1, 1, 1, 1, 1 - exp(-M[i]))
  ssb0 <- R0[i] * sum(alive * kg * ripe); n <- R0[i] * alive * Perr_y[i, 5:1]; ssb <- NULL
  for (y in 1:Y) {
    ssb[y] <- sum(n * weight[, y] * ripe)
    if (y > 1) n[1] <- Perr_y[i, 4 + y] * 4 * h[i] * R0[i] * ssb[y] / (ssb0 * (1 - h[i]) + ssb[y] * (5 * h[i] - 1))
    left <- n * exp(-M[i] - qs[i] * Find[i, y] * gear * (kept + (1 - kept) * 0.5))
    n <- c(0, left[1:3], left[4] + left[5])
  }
  keep("conditioned", ssb, i)
})
write.csv(truths, "ssb.csv", row.names = FALSE, quote = FALSE)
