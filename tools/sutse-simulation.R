# The simulation of Yoshida and Hirose, section 6.1, at full size: Figures 6.1 and 6.2 as a table.
#
#   Rscript tools/sutse-simulation.R [RUNS]
#
# Each of 100 runs, or RUNS, fits the noise to 1,000 rows, and forecasts the last series in 1,000
# more, given all the others in its row.

runs <- as.integer(c(commandArgs(trailingOnly = TRUE), 100)[1])
if (is.na(runs) || runs < 1) stop("Usage: Rscript tools/sutse-simulation.R [RUNS]")
source(file.path("tools", "setup.R"))
install_package()
library(driftcast)
source(file.path("tests", "testthat", "helper-sutse.R"))

model <- sutse_paper_model()
settings <- list(
  fast = list(covariance = "sample"), joint = list(method = "joint", noise = "equal")
)

one_run <- function(series) {
  y <- sutse_paper_data(2000, series)
  unlist(lapply(settings, function(setting) {
    seconds <- system.time(fit <- do.call(sutse, c(list(y[1:1000, ], model), setting)), FALSE)
    last <- function(gap) backtest(fit, y[1001:2000, ], gap = gap)[series * 1:1000, ]
    one_step <- last(Inf)
    same_step <- last(1)
    c(
      one_step = mean((one_step$observed - one_step$mean)^2),
      same_step = mean((same_step$observed - same_step$mean)^2),
      coverage = 100 * mean(abs(same_step$observed - same_step$mean) < qnorm(0.975) * same_step$sd),
      seconds = seconds[["elapsed"]]
    )
  }))
}

set.seed(1)
sizes <- seq(4, 16, 2)
means <- vapply(sizes, function(series) rowMeans(replicate(runs, one_run(series))), numeric(8))
colnames(means) <- paste("d =", sizes)
cat("Mean squared errors, coverage of the 95% intervals and seconds to fit, over", runs, "runs\n")
print(round(digits = 3, rbind(
  means,
  "fast / joint error" = means["fast.same_step", ] / means["joint.same_step", ]
)))
