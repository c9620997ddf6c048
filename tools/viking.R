# The accuracy of dynreg(method = "viking") at its defaults, beside constant variances: on French
# load through the 2020 lockdown, on GEFCom2012, on vic_load and on simulations.
#
#   Rscript tools/viking.R FOLDER
#
# FOLDER holds two files that are not distributed here. gefcom2012_daily.csv is described in
# tools/gefcom.R. france_daily.csv has a row for each day from 2013-03-02 to 2023-09-29, with the
# columns date, load (MW), load_lag1, load_lag7, temp, temp_smooth, time_of_year, weekday, holiday.

folder <- commandArgs(trailingOnly = TRUE)
if (length(folder) != 1) stop("Usage: Rscript tools/viking.R FOLDER")
source(file.path("tools", "setup.R"))
install_package(also = "mgcv")
library(driftcast)

root_mean_square <- function(errors) sqrt(mean(errors^2, na.rm = TRUE))
error_of <- function(forecasts) root_mean_square(forecasts$observed - forecasts$mean)
coverage_of <- function(forecasts) {
  100 * mean(forecasts$lower <= forecasts$observed & forecasts$observed <= forecasts$upper,
    na.rm = TRUE
  )
}

france <- read.csv(file.path(folder, "france_daily.csv"), colClasses = c(date = "Date"))
france$day_number <- seq_len(nrow(france))
train <- france[france$date < "2019-09-01", ]
test <- france[france$date >= "2019-09-01", ]
lockdown <- test$date >= "2020-03-16" & test$date <= "2020-04-15"
frozen <- mgcv::gam(
  load ~ day_number + factor(weekday) + holiday + s(time_of_year, bs = "cc", k = 20) + s(temp) +
    s(temp_smooth) + s(load_lag1) + s(load_lag7),
  data = train
)
adapted <- function(...) backtest(adapt_model(frozen, train, ...), test)
forecasts <- list(
  "the GAM, frozen" = data.frame(observed = test$load, mean = predict(frozen, test)),
  "no drift" = adapted(state_var = 0),
  "no drift, a break on 2020-03-16" = adapted(state_var = 0, breaks = "2020-03-16"),
  "constant variances by MLE" = adapted(),
  "the same with that break" = adapted(breaks = "2020-03-16"),
  "STVE" = adapted(method = "stve"),
  "online gradient" = adapted(method = "ogd"),
  "VIKING" = adapted(method = "viking")
)
cat("France: one-step RMSE in MW, and the coverage of the 95% intervals\n\n")
print(na.print = "", round(digits = 1, t(sapply(forecasts, function(own) {
  coverage <- if (is.null(own$sd)) NA else coverage_of(own)
  c(lockdown = error_of(own[lockdown, ]), "whole test" = error_of(own), coverage = coverage)
}))))

# `fit` takes the training rows and the method.
compare <- function(data, training, fit) {
  both <- lapply(c("viking", "mle"), function(method) {
    backtest(fit(data[seq_len(training), ], method), data[-seq_len(training), ])
  })
  c(error_of(both[[1]]) / error_of(both[[2]]), vapply(both, coverage_of, numeric(1)))
}
regression <- function(formula) function(train, method) dynreg(formula, train, method)

# Three normal regressors and an intercept. The variances change at row 700 of 1,200.
simulated <- function(drift, noise = c(1, 1), jump = 0) {
  sapply(101:120, function(seed) {
    set.seed(seed)
    half <- 1 + (1:1200 > 700)
    x <- matrix(rnorm(3600), 1200)
    paths <- apply(matrix(rnorm(4800), 1200) * sqrt(drift[half]), 2, cumsum) +
      outer(half - 1, rnorm(4, sd = jump))
    y <- rowSums(cbind(1, x) * paths) + rnorm(1200, sd = sqrt(noise[half]))
    compare(data.frame(y, x), 600, regression(y ~ .))
  })
}

days <- read.csv(file.path(folder, "gefcom2012_daily.csv"))
v <- drop(scale(days$temperature, mean(days$temperature[1:821]), sd(days$temperature[1:821])))
cases <- list(
  "GEFCom2012, 20 zones" = sapply(days[grep("^zone", names(days))], function(load) {
    compare(data.frame(load, v), 821, regression(load ~ v + I(v^2)))
  }),
  "vic_load, a regression" = cbind(
    compare(vic_load, 731, regression(demand ~ temperature + I(temperature^2) + workday))
  ),
  "vic_load, a GAM" = cbind(compare(vic_load, 731, function(train, method) {
    adapt_model(mgcv::gam(demand ~ s(temperature) + workday, data = train), train, method = method)
  })),
  "no drift" = simulated(c(0, 0)),
  "steady drift of 0.001" = simulated(c(1e-3, 1e-3)),
  "steady drift of 0.3" = simulated(c(0.3, 0.3)),
  "drift from 0.00001 to 0.3" = simulated(c(1e-5, 0.3)),
  "drift from 0.3 to 0.00001" = simulated(c(0.3, 1e-5)),
  "noise from 1 to 25" = simulated(c(1e-3, 1e-3), c(1, 25)),
  "noise from 1 to 0.04" = simulated(c(1e-3, 1e-3), c(1, 0.04)),
  "one jump of sd 4" = simulated(c(1e-4, 1e-4), jump = 4)
)
cat("\nVIKING's one-step RMSE over the MLE's, and each one's coverage; 20 runs of a simulation\n\n")
print(width = 100, round(digits = 3, t(sapply(cases, function(runs) {
  c(
    "geometric mean" = exp(mean(log(runs[1, ]))), best = min(runs[1, ]), worst = max(runs[1, ]),
    "VIKING, %" = round(mean(runs[2, ]), 1), "MLE, %" = round(mean(runs[3, ]), 1)
  )
}))))
