# General models beside KFAS, FKF, dlm and stats::KalmanLike.
#
#   Rscript tools/bench/state-space.R

source(file.path("tools", "bench", "common.R"))
install_missing("FKF")
suppressPackageStartupMessages(library(KFAS))
start_table()

agree <- function(ours, theirs, tolerance = 1e-6) {
  stopifnot(max(abs(ours - theirs)) <= tolerance * max(abs(theirs)))
}

as_kfas <- function(model, y) {
  n <- length(model$states)
  # KFAS is quicker when it is told which states have no disturbance.
  moving <- diag(matrix(model$state_var, n)) > 0
  SSModel(
    y ~ -1 + SSMcustom(
      model$design, model$transition, diag(n)[, moving], model$state_var[moving, moving, 1],
      model$init_mean, model$init_var, diag(model$diffuse + 0, n)
    ),
    H = model$obs_var
  )
}

data <- paper_simulation(1e5)
regression <- ssm_regression(data$x, 0.5) + ssm_noise(2)
peer <- as_kfas(regression, data$y)
ours <- measure(function() ssm_loglik(regression, data$y))
theirs <- measure(function() logLik(peer, check.model = FALSE))
agree(ours$value, theirs$value)
report_speedup("`ssm_loglik()`, regression on 5, 100,000 rows", ours, "`KFAS::logLik`", theirs, 15)

set.seed(1)
y <- cumsum(rnorm(1e6, sd = 0.3)) + rnorm(1e6)
level <- ssm(1, 1, 1, 0.09, init_var = 10)
peer <- list(Z = 1, a = 0, P = matrix(10), T = matrix(1), V = matrix(0.09), h = 1, Pn = matrix(10))
ours <- measure(function() ssm_loglik(level, y))
theirs <- measure(function() KalmanLike(y, peer))
# KalmanLike reports the likelihood with its scale concentrated out.
agree(ours$value, with(theirs$value, -5e5 * (log(2 * pi) + 2 * Lik - log(s2) + s2)))
report_speedup(
  "`ssm_loglik()`, local level, 1,000,000 rows", ours, "`stats::KalmanLike`", theirs, 3
)

# Each side returns the filtered and the smoothed states with their variances. KFS() has no switch
# for its check of the model, so the time of that check is taken off.
filter_and_smooth <- function(work, model, y, target) {
  timed <- function(run) measure(run, collect = TRUE)
  ours <- timed(function() list(kalman_filter(model, y), kalman_smooth(model, y))[[2]]$mean)
  for_kfas <- as_kfas(model, y)
  for_fkf <- as_fkf(model, y)
  peers <- list(
    "`KFAS::KFS`" = timed(function() KFS(for_kfas, "state", "state")$alphahat),
    "`FKF::fkf`, `fks`" = timed(function() t(FKF::fks(do.call(FKF::fkf, for_fkf))$ahatt))
  )
  check <- measure(function() is.SSModel(for_kfas, na.check = TRUE), budget = 0.3)
  peers[[1]]$seconds <- peers[[1]]$seconds - check$seconds
  for (peer in peers) agree(ours$value, unclass(peer$value))
  faster <- which.min(vapply(peers, `[[`, 0, "seconds"))
  report_speedup(paste("filter and smoother,", work), ours, names(faster), peers[[faster]], target)
}

filter_and_smooth("that regression", regression, data$y, 5)
seasonal <- ssm_trend(c(0.05, 1e-5)) + ssm_seasonal(12, 1e-3) + ssm_noise(0.02)
y <- simulate(seasonal, seed = 1, rows = 1e4)[[1]]
filter_and_smooth("trend and monthly seasonal, 10,000 rows", seasonal, y, 5)

set.seed(1)
random <- function(height, width) matrix(rnorm(height * width), height) / sqrt(width)
dense <- ssm(
  random(10, 30), 0.8 * random(30, 30), tcrossprod(random(10, 20)), tcrossprod(random(30, 60)),
  init_var = 1
)
y <- simulate(dense, seed = 1, rows = 2000)[, , 1]
filter_and_smooth("dense, 30 states, 10 series, 2,000 rows", dense, y, 2)

# dlm's model is built once, and its variances start at the scale of the series' changes.
ours <- measure(function() ssm_fit(ssm_trend() + ssm_seasonal(12), co2))
template <- dlm::dlmModPoly(2) + dlm::dlmModSeas(12)
build <- function(parameters) {
  model <- template
  diag(model$W)[1:3] <- exp(parameters[1:3])
  model$V[] <- exp(parameters[4])
  model
}
theirs <- measure(function() exp(dlm::dlmMLE(co2, rep(log(var(diff(co2)) / 100), 4), build)$par))
at_theirs <- with(theirs, ssm_trend(value[1:2]) + ssm_seasonal(12, value[3]) + ssm_noise(value[4]))
gain <- logLik(ours$value) - ssm_loglik(at_theirs, co2)
stopifnot(gain > -1e-6, gain < 0.5)
report_speedup("`ssm_fit()`, trend and monthly seasonal, `co2`", ours, "`dlmMLE`", theirs, 100)

data <- paper_simulation(2000)
build <- function(parameters) {
  dlm::dlmModReg(data$x, FALSE, dV = exp(parameters[1]), dW = exp(parameters[-1]))
}
ours <- measure(function() dlm_mle(data$y, numeric(6), build))
theirs <- measure(function() dlm::dlmMLE(data$y, numeric(6), build))
agree(ours$value$par, theirs$value$par, 1e-3)
report_speedup("`dlm_mle()`, regression on 5, 2,000 rows", ours, "`dlmMLE`, same `build`", theirs, 20)
