# sutse() beside the recipe of Yoshida and Hirose, section 6.2: a level, an AR(5) and noise for each
# series, filtered by FKF under optim()'s L-BFGS-B, one series after another.
#
#   Rscript tools/bench/sutse.R [FOLDER] [joint]
#
# FOLDER adds the Melbourne counts that tools/sutse-accuracy.R describes. "joint" adds the joint
# fits, which take a minute or so each.

arguments <- commandArgs(trailingOnly = TRUE)
folder <- setdiff(arguments, "joint")
source(file.path("tools", "bench", "common.R"))
install_package(also = "FKF")
source(file.path("tests", "testthat", "helper-sutse.R"))

# Returns the AR coefficients and the three variances. The series is standardised, without which
# the paper's prior variance of 1e7 drowns the differenced gradient in rounding error.
baseline_series <- function(y) {
  unit <- sd(diff(y), na.rm = TRUE)
  yt <- rbind((y - mean(y, na.rm = TRUE)) / unit)
  transition <- rbind(c(1, numeric(5)), 0, cbind(0, diag(1, 4, 5)))
  design <- rbind(c(1, 1, numeric(4)))
  prior <- diag(1e7, 6)
  deviance <- function(parameters) {
    transition[2, 2:6] <- parameters[1:5]
    variances <- exp(parameters[6:8])
    log_lik <- FKF::fkf(
      numeric(6), prior, matrix(0, 6), matrix(0), transition, design,
      diag(c(variances[1:2], numeric(4))), matrix(variances[3]), yt
    )$logLik
    if (is.finite(log_lik)) -log_lik else 1e10
  }
  best <- optim(c(numeric(5), rep(-2, 3)), deviance, method = "L-BFGS-B")$par
  c(best[1:5], exp(best[6:8]) * unit^2)
}

# Both fits are scored by the exact likelihood with a diffuse level and a stationary AR part. The
# recipe does not keep its AR part stationary, and where it is not, there is no such likelihood.
compare_likelihoods <- function(name, y, fit, baseline) {
  leads <- vapply(seq_len(ncol(y)), function(j) {
    own <- baseline[, j]
    if (min(Mod(polyroot(c(1, -own[1:5])))) <= 1 + 1e-9) {
      return(NA)
    }
    theirs <- ssm_level(own[6]) + ssm_ar(var = own[7], coef = own[1:5]) + ssm_noise(own[8])
    ssm_loglik(as_ssm(fit, j), y[, j]) - ssm_loglik(theirs, y[, j])
  }, 0)
  stopifnot(sum(leads, na.rm = TRUE) > 0)
  report(
    paste("log-likelihood of each series,", name),
    paste("at least as high in", sum(leads > -1e-3, na.rm = TRUE)), "the recipe",
    paste("stationary in", sum(!is.na(leads))),
    sprintf("lead %.2f to %.1f", min(leads, na.rm = TRUE), max(leads, na.rm = TRUE)),
    "at least as high", all(leads > -1e-3, na.rm = TRUE)
  )
}

compare_fits <- function(name, y) {
  baseline <- measure(function() {
    utils::capture.output(estimates <- apply(y, 2, baseline_series))
    estimates
  })
  sample <- measure(function() sutse(y, covariance = "sample"), budget = 1)
  report_speedup(paste("fast fit, sample covariance,", name), sample, "the recipe", baseline, 200)
  lasso <- measure(function() sutse(y), budget = 1)
  report_speedup(paste("fast fit, lasso with BIC,", name), lasso, "the recipe", baseline, 50)
  compare_likelihoods(name, y, sample$value, baseline$value)
  if ("joint" %in% arguments) {
    joint <- measure(function() sutse(y, method = "joint"))
    stopifnot(joint$value$converged, logLik(joint$value) > logLik(lasso$value))
    report_growth(paste("joint fit, 752 parameters,", name), joint, "the recipe", baseline, 20)
  }
  lasso
}

start_table()
small <- compare_fits("load", log(vic_profile[1:190, 1:32]))
if (length(folder) == 1) {
  days <- read.csv(file.path(folder, "melbourne_pedestrians_daily.csv"))
  invisible(compare_fits("Melbourne", log1p(as.matrix(days[1:190, grep("^sensor", names(days))]))))
}

set.seed(1)
y <- sutse_paper_data(2000, 16)
model <- sutse_paper_joint(16)
fkf_arguments <- as_fkf(model, y)
peer <- measure(function() do.call(FKF::fkf, fkf_arguments)$logLik)
ours <- measure(function() ssm_loglik(model, y), budget = 1)
stopifnot(abs(ours$value / peer$value - 1) < 1e-9)
report_speedup("one joint likelihood, 16 series, 2,000 rows", ours, "`FKF::fkf`", peer, 30)

# Ten stretches of 190 days stand side by side as 320 series.
wide <- do.call(cbind, lapply(100 * 0:9, function(skipped) log(vic_profile[skipped + 1:190, 1:32])))
dimnames(wide) <- NULL
bytes <- peak_growth(function() large <<- measure(function() sutse(wide), budget = 0))
report(
  "fast fit, lasso with BIC, 320 series", format_seconds(large$seconds), "32 series",
  format_seconds(small$seconds),
  paste0(signif(large$seconds / small$seconds, 3), "× the time; ", round(bytes / 1e6), " MB"),
  "under 1 GB", bytes < 1e9
)
