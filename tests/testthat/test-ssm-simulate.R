expect_moments <- function(draws, dense) {
  spread <- sqrt(diag(dense$var)) + 1e-9
  expect_lt(max(abs(rowMeans(draws) - dense$mean) / spread), 0.09)
  expect_lt(max(abs(cov(t(draws)) - dense$var) / outer(spread, spread)), 0.12)
}

test_that("draws have the joint distribution of the model", {
  for (seed in 1:4) {
    model <- random_ssm(seed, 5, c("known", "stationary"))$model
    series <- do.call(rbind, dense_loadings(model, 5)$series)
    draws <- simulate(model, 3000, seed, rows = 5)
    draws <- if (is.data.frame(draws)) as.matrix(draws) else matrix(aperm(draws, c(2, 1, 3)), ncol = 3000)
    expect_moments(draws, list(mean = series[, 1], var = tcrossprod(series[, -1])))
  }
})

test_that("draws of the states have their joint distribution given the data", {
  for (seed in c(1, 3, 5)) {
    case <- random_ssm(seed, 10, singular_noise = FALSE)
    loadings <- dense_loadings(case$model, 10)
    draws <- simulate(case$model, 3000, seed, y = case$y)
    expect_identical(dimnames(draws)[[2]], case$model$states)
    expect_moments(
      matrix(aperm(draws, c(2, 1, 3)), ncol = 3000),
      dense_condition(loadings, case$y)$moments(do.call(rbind, loadings$states))
    )
  }
})

test_that("a fit's futures have the moments of its forecasts", {
  fit <- ssm_fit(ssm_trend() + ssm_seasonal(4), log(UKgas))
  draws <- as.matrix(simulate(fit, 3000, 1, h = 6))
  forecasts <- predict(fit, h = 6)
  expect_lt(max(abs(rowMeans(draws) - forecasts$mean) / forecasts$sd), 0.07)
  expect_close(apply(draws, 1, sd) / forecasts$sd, rep(1, 6), 0.05)
  replicates <- simulate(fit, 200, 1)
  expect_close(rowMeans(replicates)[1:4], log(UKgas)[1:4], 0.02)
  expect_identical(dim(simulate(fit, 2, type = "states")), c(108L, 5L, 2L))
})

test_that("what cannot be simulated is refused", {
  expect_refusal(simulate(ssm_level(1) + ssm_noise(1)), "argument", "`rows`")
  expect_refusal(simulate(ssm_level(), rows = 3), "unknown_parameters")
  expect_refusal(simulate(ssm_trend(1) + ssm_noise(1), y = 5), "unidentified", "`slope`")
})
