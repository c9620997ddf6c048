test_that("the losses are those of lm() and of the filters, on the same values", {
  set.seed(1)
  y <- replace(example_seven(500), c(50, 200:203), NA)
  fit <- ar_ogd(y, 3)
  models <- list(wrong = example_seven_model(20, 0.01), example_seven_model())
  result <- regret(fit, models)

  rows <- which(!is.na(residuals(fit)))
  lags <- embed(ifelse(is.na(y), fitted(fit), y), 4)[rows - 3, -1]
  best <- lm(y[rows] ~ 0 + lags)
  last <- vapply(rows, function(t) tail(na.omit(y[seq_len(t - 1)]), 1), 0)
  forecasts <- cbind(
    fitted(fit)[rows], last, fitted(best), kalman_filter(models[[2]], y)$forecast_mean[rows]
  )
  losses <- apply((y[rows] - forecasts)^2, 2, cumsum)
  expect_close(result$loss[rows, c("online", "last_value", "best_ar", "best_filter")], losses)
  expect_close(result$regret, tail(losses, 1)[1] - tail(losses, 1)[-1])
  expect_close(result$weights, coef(best))
  expect_identical(result$best, "model2")
  expect_gt(result$filters[["wrong"]], result$filters[["model2"]])
  expect_identical(regret(fit, models[[2]])$regret, result$regret)
})

test_that("the best fixed autoregression copes with differences, levels and long streams", {
  set.seed(2)
  steps <- as.vector(arima.sim(list(ar = 0.5), 30000))
  lags <- embed(steps[-1], 9)
  result <- regret(ar_ogd(cumsum(steps), 8, difference = 1))
  expect_close(result$weights, qr.solve(lags[, -1], lags[, 1]))
  expect_close(regret(ar_ogd(1e10 + cumsum(steps), 2))$weights, c(1.5, -0.5), 0.02)
  expect_close(regret(ar_ogd(rep(3, 20), 2))$regret, c(0, 0))
})

test_that("the average regret of the paper's step falls as its theorem says", {
  set.seed(3)
  y <- as.vector(stats::filter(runif(40000, -0.4, 0.4), c(0.4, -0.2), "recursive"))
  lengths <- c(400, 4000, 40000)
  regrets <- vapply(lengths, function(n) regret(ar_ogd(y[1:n], 2, "sqrt"))$regret[["best_ar"]], 0)
  expect_true(all(regrets > 0 & regrets < 2 * (1 + max(y^2)) * sqrt(lengths)))
  # A tenfold length divides a bound in 1 / sqrt(length) by about 3.
  expect_true(all(diff(log(regrets / lengths)) < -log(2)))
})

test_that("it takes fits and dlm models, and skips what a diffuse start cannot forecast", {
  fit <- ar_ogd(Nile, 1)
  result <- regret(fit, ssm_trend(c(1000, 10)) + ssm_noise(15000))
  expect_identical(result$loss$scored[1:3], c(0L, 0L, 1L))
  expect_close(result$loss$time, time(Nile))
  need_peer("dlm")
  model <- dlm::dlmModPoly(1, 15099, 1469)
  result <- regret(fit, list(dlm = model, fit = ssm_fit(ssm_level(), Nile)))
  expect_close(result$filters[["dlm"]], sum((Nile - dlm::dlmFilter(Nile, model)$f)[-1]^2))
  expect_identical(regret(fit, model)$filters[[1]], result$filters[["dlm"]])
})

test_that("it prints and plots, and refuses what it cannot score", {
  fit <- ar_ogd(Nile, 2)
  level <- ssm_level(1469) + ssm_noise(15099)
  result <- regret(fit, list(level = level))
  expect_output(print(result), "98 values.*best fixed AR\\(2\\).*best filter \\(level\\)")
  for (average in c(FALSE, TRUE)) on_null_device(expect_silent(plot(result, average)))
  expect_refusal(regret(level), "argument", "`fit`")
  expect_refusal(regret(fit, 3), "argument", "`against`")
  expect_refusal(regret(fit, list(level, ssm_level())), "unknown_parameters", "Model 2")
  light <- learn(fit, 800, history = FALSE)
  expect_refusal(regret(light), "no_history")
  expect_refusal(regret(learn(light, 900)), "too_few_rows")
})
