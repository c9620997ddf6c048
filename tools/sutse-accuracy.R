# Same-step forecasts of real series: their error, and the coverage of their 95% intervals.
#
#   Rscript tools/sutse-accuracy.R [FOLDER] [joint]
#
# Series k sees series 1 to k - 1 of its day. vic_profile is always run. FOLDER holds two files
# that are not distributed here:
#
# * melbourne_pedestrians_daily.csv, the City of Melbourne's counts from 2013-12-20 to 2015-02-13:
#   a `date`, and `sensor_01` to `sensor_32`.
# * gefcom2012_daily.csv, as tools/gefcom.R describes it.
#
# "joint" adds the joint model, which takes minutes.

arguments <- commandArgs(trailingOnly = TRUE)
folder <- setdiff(arguments, "joint")
if (length(folder) > 1) stop("Usage: Rscript tools/sutse-accuracy.R [FOLDER] [joint]")
source(file.path("tools", "setup.R"))
install_package()
library(driftcast)
options(warn = 1)

settings <- list("fast, lasso" = list(), "fast, sample" = list(covariance = "sample"))
if ("joint" %in% arguments) settings$joint <- list(method = "joint")

score <- function(forecasts) {
  stopifnot(is.finite(forecasts$mean), is.finite(forecasts$sd))
  known <- forecasts[!is.na(forecasts$observed), ]
  c(
    mse = mean((known$observed - known$mean)^2),
    coverage = 100 * mean(known$lower <= known$observed & known$observed <= known$upper)
  )
}

assess <- function(title, y, training_rows, ...) {
  cat(sprintf("\n%s: %d days train, %d test\n", title, training_rows, nrow(y) - training_rows))
  train <- y[seq_len(training_rows), ]
  test <- y[-seq_len(training_rows), ]
  shared <- list(train, ...)
  print(digits = 3, t(vapply(settings, function(setting) {
    seconds <- system.time(fit <- do.call(sutse, c(shared, setting)))[["elapsed"]]
    c(
      one_step = score(backtest(fit, test, gap = Inf)), same_step = score(backtest(fit, test)),
      seconds = seconds
    )
  }, numeric(5))))
}

assess("vic_profile, log scale", log(vic_profile), 730)
if (length(folder) == 1) {
  read_series <- function(file, pattern) {
    days <- read.csv(file.path(folder, file))
    as.matrix(days[grep(pattern, names(days))])
  }
  counts <- read_series("melbourne_pedestrians_daily.csv", "^sensor")
  assess("Melbourne, log1p scale, level + AR(7)", log1p(counts), 280, ssm_level() + ssm_ar(7))
  zones <- read_series("gefcom2012_daily.csv", "^zone")
  spread <- apply(zones[1:821, ], 2, sd, na.rm = TRUE)
  assess("GEFCom2012, in training standard deviations", sweep(zones, 2, spread, "/"), 821)
}
