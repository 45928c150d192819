# Times openMSE on the workload of workload.yaml, and prints a line of CSV for each procedure:
# its name, CPU seconds of projection, projected replicate-years, and the mean catch.
suppressPackageStartupMessages({
  library(MSEtool)
  library(SAMtool)
})
replicates <- 48
years <- 30
model <- new("OM", Albacore, Generic_Fleet, Precise_Unbiased, Perfect_Imp,
             nsim = replicates, proyears = years, interval = 3)
history <- Simulate(model, silent = TRUE)

constant_catch <- function(x, Data, reps = 1, ...) {
  advice <- new("Rec")
  advice@TAC <- rep(0.2 * mean(Data@Cat[x, 1:50]), reps)
  advice
}
class(constant_catch) <- "MP"
bsp_observation_error <- make_MP(SP, HCR_MSY)
bsp_map <- make_MP(SP_SS, HCR_MSY)
tuned_vpa <- structure(VPA, class = "Assess")  # as shipped, make_MP does not accept it
vpa <- make_MP(tuned_vpa, HCR_segment, Ftarget_type = "F01", OCP = c(0, 0.001), relF = c(1, 1))
aspm <- make_MP(SCA, HCR_MSY)
integrated <- make_MP(RCM_assess, HCR_MSY)

for (name in commandArgs(trailingOnly = TRUE)) {
  used <- system.time(run <- Project(history, MPs = name, silent = TRUE, checkMPs = FALSE))
  seconds <- used[["user.self"]] + used[["sys.self"]]
  cat(sprintf("timing,%s,%f,%d,%f\n", name, seconds, replicates * years, mean(run@Catch)))
}
