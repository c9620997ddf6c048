# Peers' optima are scored by the dense likelihood, which holds at any variance.
test_that("the MLE is as high as KFAS's and dlm's on 100 problems", {
  skip_on_cran()
  need_peer("KFAS")
  need_peer("dlm")
  results <- sapply(1:100, function(seed) {
    problem <- random_mle_problem(seed)
    score <- function(v) {
      state <- diag(v[-1], length(v) - 1)
      dense_regression(problem$y, problem$x, v[1], state)$log_lik
    }
    fit <- expect_silent(dynreg(y ~ 0 + ., problem$frame))
    found <- c(variances(fit)$obs, diag(variances(fit)$state))
    near_truth <- pmax(problem$truth, 1e-3)
    peers <- c(
      score(kfas_optimum(problem$y, problem$x, near_truth)),
      score(kfas_optimum(problem$y, problem$x, rep(1, length(found)))),
      score(dlm_optimum(problem$y, problem$x, near_truth))
    )
    c(
      shortfall = max(peers) - logLik(fit), error = score(found) - logLik(fit),
      zeros = sum(found == 0)
    )
  })
  expect_lt(max(results["shortfall", ]), 1e-3)
  expect_lt(max(abs(results["error", ])), 1e-8)
  expect_gt(sum(results["zeros", ] > 0), 30)
})

test_that("the Nile has its textbook variances", {
  found <- variances(dynreg(Nile ~ 1))
  expect_identical(round(unname(unlist(found))), c(15099, 1469))
})

test_that("either variance can be exactly zero", {
  set.seed(1)
  noise <- diff(rnorm(201))
  found <- variances(dynreg(noise ~ 1))
  expect_identical(found$state[1], 0)
  expect_close(found$obs, var(noise))

  smooth <- cumsum(cumsum(rnorm(200)))
  found <- variances(dynreg(smooth ~ 1))
  expect_identical(found$obs, 0)
  expect_close(found$state, mean(diff(smooth)^2))
})

test_that("each form of drift is a maximum of the dense likelihood", {
  set.seed(2)
  x <- cbind(1, rnorm(150), rnorm(150))
  walk <- cumsum(rnorm(150, sd = 0.3))
  y <- drop(x %*% c(1, 1, -1)) * walk + drifting_data(150, x = x)$y
  shapes <- list(
    equal = function(p) diag(p^2, 3),
    diagonal = function(p) diag(p^2),
    full = function(p) tcrossprod(matrix(p, 3))
  )
  starts <- list(equal = 0.3, diagonal = rep(0.3, 3), full = diag(0.3, 3))
  for (drift in names(shapes)) {
    fit <- dynreg(y ~ 0 + x, drift = drift, standardize = FALSE)
    reference <- optim(c(1, starts[[drift]]), function(p) {
      -dense_regression(y, x, p[1]^2, shapes[[drift]](p[-1]))$log_lik
    }, method = "BFGS", control = list(reltol = 1e-12))
    expect_close(logLik(fit), -reference$value, 1e-7)
    expect_close(
      variances(fit)$state, shapes[[drift]](reference$par[-1]), 1e-3
    )
  }
})

test_that("standard errors are those of the observed information", {
  set.seed(3)
  data <- drifting_data(200, c(0.2, 0.1))
  table <- summary(dynreg(y ~ 0 + ., data$frame))$variances
  information <- optimHess(table$estimate, function(v) {
    -dense_regression(data$y, data$x, v[1], diag(v[-1]))$log_lik
  }, control = list(ndeps = rep(1e-4, 3)))
  expect_close(table$std_error / sqrt(diag(solve(information))), rep(1, 3), 1e-3)
})

test_that("given variances stay fixed, and the rest is maximised", {
  set.seed(4)
  data <- drifting_data(120, c(0.2, 0.1, 0.3))
  fit <- dynreg(y ~ 0 + ., data$frame, obs_var = 2, state_var = c(x3 = 0.5, x1 = 0))
  found <- variances(fit)
  expect_identical(c(found$obs, found$state[c(1, 9)]), c(2, 0, 0.5))
  best <- optimize(function(v) {
    dense_regression(data$y, data$x, 2, diag(c(0, v, 0.5)))$log_lik
  }, c(0, 5), maximum = TRUE, tol = 1e-9)
  expect_close(found$state[2, 2], best$maximum, 1e-5)
  expect_equal(attr(logLik(fit), "df"), 4)

  state <- random_covariance(3)
  for (method in c("mle", "stve")) {
    fit <- suppressWarnings(dynreg(y ~ x1 + x2, data$frame, method, state_var = state))
    expect_identical(unname(variances(fit)$state), state)
  }
  static_level <- dynreg(y ~ ., data$frame, drift = "equal", state_var = c(0, NA, NA, NA))
  expect_identical(unname(variances(static_level)$state[1, ]), rep(0, 4))
})

test_that("a search that is cut short says so", {
  short <- function() {
    dynreg(load_model, load_train, control = list(max_iterations = 2))
  }
  expect_caution(short(), "not_converged", "max_iterations")
  fit <- suppressWarnings(short())
  expect_false(fit$converged)
  expect_output(print(fit), "did NOT converge")
})
