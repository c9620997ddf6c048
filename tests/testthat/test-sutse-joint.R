# The joint search's value and gradient, as a function of the shift from its first point.
joint_objective <- function(y, models, noise) {
  start <- joint_start(sutse(y, models, covariance = "sample"), noise)
  problem <- new_panel_problem(models, y)
  count <- sum(lengths(start$values)) + if (noise == "equal") 1 else choose(ncol(y), 2)
  list(count = count, at = function(shift) {
    result <- cpp_sutse_joint_objective(problem, start, shift, runtime_settings())
    c(result, list(model = joint_model(problem, result)))
  })
}

test_that("the joint search has the exact likelihood, and its gradient equals differences", {
  set.seed(1)
  y <- correlated_panel(50, 3, gaps = 12)
  y[c(1, 20, 50), ] <- NA
  models <- list(
    ssm_level() + ssm_ar(2), ssm_ar(1, mean = NA), ssm_trend() + ssm_regression(rnorm(50))
  )
  for (noise in c("full", "equal")) {
    objective <- joint_objective(y, models, noise)
    shift <- rnorm(objective$count, sd = 0.1)
    result <- objective$at(shift)
    expect_lt(abs(result$value - ssm_loglik(result$model, y)), 1e-3)
    differences <- apply(diag(2e-4, objective$count), 1, function(step) {
      (objective$at(shift + step)$value - objective$at(shift - step)$value) / 4e-4
    })
    expect_close(result$gradient, differences, 1e-4)
  }
})

test_that("the gradient holds when the rows are too many to keep at once", {
  set.seed(7)
  y <- correlated_panel(600, 24, gaps = 50)
  model <- ssm_level() + ssm_ar(coef = c(NA, 0, 0, 0, 0.1), var = 1)
  objective <- joint_objective(y, rep(list(model), 24), "equal")
  step <- rnorm(objective$count, sd = 1e-4)
  ends <- lapply(list(-step, step), objective$at)
  slope <- sum((ends[[1]]$gradient + ends[[2]]$gradient) * step)
  expect_close(ends[[2]]$value - ends[[1]]$value, slope, 1e-4)
})

test_that("the joint fit is the general engine's maximum, and above the fast fit", {
  set.seed(2)
  y <- correlated_panel(150, 3, gaps = 10)
  fit <- sutse(y, ssm_level(), "joint")
  general <- ssm_fit(ssm(diag(3), obs_var = matrix(NA, 3, 3)), y)
  expect_lt(abs(logLik(fit) - logLik(general)), 1e-4)
  expect_close(variances(fit)$obs, variances(general)$obs, 1e-3)
  equal <- sutse(y, ssm_level(), "joint", noise = "equal")
  correlation <- cov2cor(variances(equal)$obs)
  expect_close(correlation[upper.tri(correlation)], rep(correlation[2], 3))
  expect_true(logLik(sutse(y, ssm_level())) < logLik(equal) && logLik(equal) < logLik(fit))
})

test_that("FKF and dlm reproduce the likelihood and the forecasts", {
  need_peer("FKF")
  need_peer("dlm")
  set.seed(3)
  y <- correlated_panel(80, 3)
  for (method in c("fast", "joint")) {
    fit <- sutse(y, ssm_level() + ssm_ar(1), method)
    arguments <- as_fkf(fit)
    peer <- do.call(FKF::fkf, arguments)
    prior_share <- sum(log(2 * pi * diag(arguments$P0)[c(1, 3, 5)])) / 2
    expect_lt(abs(peer$logLik + prior_share - logLik(fit)), 1e-4)
    expect_close(t(peer$vt)[-1, ], residuals(fit)[-1, ], 1e-5)
    expect_close(dlm::dlmFilter(y, as_dlm(fit))$f[-1, ], fitted(fit)[-1, ], 1e-5)
  }
  signal <- arguments$Zt[, , 1] %*% peer$Pt[, , 81] %*% t(arguments$Zt[, , 1])
  expect_close(fit$covariance, signal + arguments$GGt[, , 1], 1e-6)
})

test_that("compare_with_dlm() finds the same fits", {
  need_peer("dlm")
  set.seed(4)
  y <- correlated_panel(70, 2)
  for (arguments in list(list(), list(method = "joint"), list(method = "joint", noise = "equal"))) {
    fit <- do.call(sutse, c(list(y[1:60, ], ssm_level()), arguments))
    comparison <- compare_with_dlm(fit, y[61:70, ])
    table <- comparison$table[rownames(comparison$table) != "seconds", ]
    expect_close(table$dlm / table$driftcast, rep(1, nrow(table)), 0.01)
    expect_output(print(comparison), "later rows")
  }
  one_series <- compare_with_dlm(sutse(y, ssm_level()), series = "b")
  expect_identical(rownames(one_series$table)[1], "b.level_var")
})

test_that("the paper's simulation has its variances, and the fast method is within 5%", {
  set.seed(5)
  y <- sutse_paper_data(2000, 16)
  covariance <- cpp_forecast_covariances(sutse_paper_joint(16), y[1:300, ], runtime_settings())
  covariance <- matrix(tail(covariance, 256), 16)
  expect_identical(round(c(covariance[16, 16], 1 / solve(covariance)[16, 16]), 3), c(2.315, 1.882))

  fast <- sutse(y[1:1000, ], sutse_paper_model(), covariance = "sample")
  joint <- sutse(y[1:1000, ], sutse_paper_model(), "joint", noise = "equal")
  expect_lt(abs(cov2cor(variances(joint)$obs)[2] - 0.5), 0.06)
  results <- lapply(list(fast, joint), backtest, y[1001:2000, ], known = diag(16) == 0)
  errors <- vapply(results, function(result) with(result, mean((observed - mean)^2)), 0)
  expect_lt(errors[1], 1.05 * errors[2])
  expect_lt(abs(errors[2] - 1.882), 0.07)
  for (result in results) {
    expect_lt(abs(with(result, mean(lower < observed & observed < upper)) - 0.95), 0.02)
  }
})

test_that("a joint model that cannot be fitted is refused at once", {
  expect_refusal(sutse(matrix(1, 200, 1000), method = "joint"), "too_large", "fast")
  set.seed(6)
  y <- correlated_panel(60, 3)
  expect_refusal(sutse(y, ssm_level() + ssm_noise(1), "joint"), "unsupported", "ssm_noise")
  brief <- list(max_iterations = 3)
  expect_caution(sutse(y, method = "joint", control = brief), "not_converged", "joint")
})
