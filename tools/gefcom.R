# The experiment of Kozdoba et al. (2022), section 6.2, on the 20 zones of the
# GEFCom2012 load track (Hong, Pinson and Fan 2014).
#
#   Rscript tools/gefcom.R FOLDER
#
# FOLDER holds gefcom2012_daily.csv, which is not distributed here: a row for
# each day from 2004-01-01 to 2008-06-29, with the mean `temperature` of the 11
# stations and the daily loads `zone_01` to `zone_20`.

folder <- commandArgs(trailingOnly = TRUE)
if (length(folder) != 1) stop("Usage: Rscript tools/gefcom.R FOLDER")
source(file.path("tools", "setup.R"))
install_package()
library(driftcast)

days <- read.csv(file.path(folder, "gefcom2012_daily.csv"))
training <- seq_len(nrow(days) / 2)
standardised <- function(values) {
  known <- stats::na.omit(values[training])
  (values - mean(known)) / sd(known)
}

model <- load ~ v + I(v^2)
methods <- list(
  "online gradient" = list(method = "ogd"),
  "MLE, one drift variance" = list(drift = "equal"),
  "MLE, a variance per coefficient" = list(),
  "STVE, zero start" = list(method = "stve", control = list(start = "zero")),
  "STVE, unknown start" = list(method = "stve")
)

zone_errors <- function(load) {
  data <- data.frame(
    load = standardised(load), v = standardised(days$temperature)
  )
  train <- data[training, ]
  test <- data[-training, ]
  adaptive <- lapply(methods, function(settings) {
    fit <- do.call(dynreg, c(list(model, train, standardize = FALSE), settings))
    backtest(fit, test)$mean
  })
  frozen <- list("least squares, frozen" = predict(lm(model, train), test))
  vapply(c(frozen, adaptive), function(forecast) {
    mean((test$load - forecast)^2, na.rm = TRUE)
  }, numeric(1))
}

errors <- sapply(days[grep("^zone", names(days))], zone_errors)
relative <- sweep(errors, 2, errors["MLE, one drift variance", ], "/")
cat("One-step mean squared error on the second half\n\n")
print(round(digits = 4, cbind(
  "zone 1" = errors[, 1], "mean of zones" = rowMeans(errors),
  "geometric mean, relative" = exp(rowMeans(log(relative)))
)))
cat(
  "\nSTVE beats the MLE with one drift variance in",
  sum(relative["STVE, unknown start", ] < 1), "of", ncol(errors), "zones.\n"
)
