test_that("filter, smoother and likelihood equal the joint Gaussian on random models", {
  compared <- 0
  for (seed in 1:150) {
    case <- random_ssm(seed)
    reference <- with_nonsingular_start(case$model)
    # Where the data's covariance is nearly singular, rounding the model alone moves the answer.
    series <- do.call(rbind, dense_loadings(reference, 20)$series)[, -1]
    if (min(svd(series, 0, 0)$d) < 5e-3) next
    expect_dense_ssm(case$model, case$y, case$from, reference = reference)
    compared <- compared + 1
  }
  expect_gt(compared, 135)
})

test_that("the gradient for every part equals central differences", {
  for (seed in 1:60) {
    case <- random_ssm(seed, singular_noise = FALSE)
    model <- case$model
    gradient <- cpp_ssm_gradient(model, case$y, runtime_settings())
    slopes <- sapply(model_parts, function(part) {
      # Scaling rows and columns keeps a variance valid, and a zero of the transition zero.
      direction <- model[[part]] * 0 + rnorm(length(model[[part]]))
      if (part == "transition") direction <- direction * model[[part]]
      if (endsWith(part, "_var")) {
        change <- rnorm(nrow(direction))
        direction <- model[[part]] * c(outer(change, change, `+`))
      }
      if (part == "init_mean") direction[model$stationary] <- 0
      at <- function(step) {
        model[[part]] <- model[[part]] + step * direction
        cpp_ssm_loglik(model, case$y, runtime_settings())$value
      }
      c((at(1e-6) - at(-1e-6)) / 2e-6, sum(gradient[[part]] * direction))
    })
    expect_lt(max(abs(slopes[1, ] - slopes[2, ]) / (1 + abs(slopes[1, ]))), 2e-6)
  }
})

test_that("the gradient for a covariance holds where it is zero", {
  set.seed(1)
  y <- matrix(rnorm(60), 20)
  y[sample(60, 8)] <- NA
  model <- ssm(diag(3), 0.9, obs_var = 1:3, state_var = 1)
  at <- function(step) {
    model$obs_var[1, 3, 1] <- model$obs_var[3, 1, 1] <- step
    dense_log_lik(model, y)
  }
  gradient <- cpp_ssm_gradient(model, y, runtime_settings())$obs_var
  expect_close(gradient[3] + gradient[7], (at(1e-5) - at(-1e-5)) / 2e-5, 1e-7)
})

test_that("the results agree with KFAS over many blocks of rows", {
  need_peer("KFAS")
  set.seed(2)
  y <- cumsum(rnorm(5000)) + sin(1:5000) + rnorm(5000)
  y[sample(20:5000, 200)] <- NA
  formula <- y ~ SSMtrend(2, list(1, 1e-4)) + SSMseasonal(5, 0.1)
  environment(formula) <- list2env(list(y = y), parent = asNamespace("KFAS"))
  peer <- KFAS::KFS(KFAS::SSModel(formula, H = 2))
  ours <- kalman_smooth(ssm_trend(c(1, 1e-4)) + ssm_seasonal(5, 0.1) + ssm_noise(2), y)
  expect_close(ours$log_lik, peer$logLik)
  expect_close(ours$mean, peer$alphahat)
  expect_close(ours$var, peer$V)
})

test_that("what the rows do not yet determine has an infinite variance", {
  model <- ssm_trend(c(1, 0.1)) + ssm_noise(2)
  filtered <- kalman_filter(model, c(5, NA, 9, 10))
  expect_identical(unname(filtered$var[, , 1]) == Inf, diag(0:1) == 1)
  expect_close(c(filtered$mean[1, 1], filtered$var[1, 1, 1]), c(5, 2))
  expect_identical(is.finite(filtered$forecast_var[, 1]), c(FALSE, FALSE, FALSE, TRUE))
})

test_that("redundant states are marked, and change no forecast", {
  single <- ssm_level(1500) + ssm_ar(1, 500, 0.5) + ssm_noise(15000)
  double <- ssm_level(1000) + ssm_level(500) + ssm_ar(1, 500, 0.5) + ssm_noise(15000)
  expect_close(ssm_loglik(double, Nile), ssm_loglik(single, Nile) - log(2) / 2)
  expect_close(
    kalman_filter(double, Nile)$forecast_mean[-1], kalman_filter(single, Nile)$forecast_mean[-1]
  )
  smoothed <- kalman_smooth(double, Nile)
  expect_true(all(smoothed$var[1, 1, ] == Inf & smoothed$var[2, 2, ] == Inf))
  expect_close(smoothed$var[3, 3, ], kalman_smooth(single, Nile)$var[2, 2, ])
})

test_that("an observation that the model determines adds nothing, or is impossible", {
  once <- ssm(1, 1, 15099, 1469)
  twice <- ssm(rbind(1, 3), 1, 15099 * tcrossprod(c(1, 3)), 1469)
  y <- cbind(Nile, 3 * Nile, deparse.level = 0)
  expect_close(ssm_loglik(twice, y), ssm_loglik(once, Nile))
  expect_close(kalman_smooth(twice, y), kalman_smooth(once, Nile))
  y[40, 2] <- 0
  expect_identical(ssm_loglik(twice, y), -Inf)
  expect_refusal(kalman_filter(twice, y), "no_variance", "row 40")

  line <- kalman_smooth(ssm_trend(0) + ssm_noise(0), 3 + 0.1 * 1:50)
  expect_close(line$mean, cbind(3 + 0.1 * 1:50, 0.1))
  expect_true(all(line$var == 0))
})

test_that("the steady-state shortcut changes nothing, and ends at a gap", {
  set.seed(3)
  rows <- 40000
  models <- list(
    ssm_level(0.1) + ssm_noise(1), ssm_level(1e-7) + ssm_noise(1), ssm_level(0) + ssm_noise(1),
    ssm_trend(c(0.1, 1e-3)) + ssm_seasonal(4, 0.01) + ssm_noise(1),
    ssm_ar(2, 1, c(0.5, 0.3), mean = 2) + ssm_noise(0),
    ssm(diag(2), 0.9, rbind(c(1, 0.5), c(0.5, 1)), 0.2, obs_intercept = matrix(rnorm(2 * rows), 2))
  )
  for (model in models) {
    y <- matrix(rnorm(rows * nrow(model$design)), rows)
    for (gaps in list(integer(), c(500, 20000:20050, rows), seq(7, rows, 7))) {
      y[gaps, 1] <- NA
      # The filter never takes the shortcut.
      expect_close(ssm_loglik(model, y), kalman_filter(model, y)$log_lik, 1e-11)
    }
  }
})

least_relative_eigenvalue <- function(var, times) {
  min(sapply(times, function(t) {
    values <- eigen(var[, , t], TRUE, only.values = TRUE)$values
    min(values) / max(values, 1e-300)
  }))
}

test_that("covariances stay symmetric and semi-definite over a million steps", {
  skip_on_cran()
  set.seed(4)
  y <- cumsum(rnorm(1e6))
  times <- c(3:50, seq(51, 1e6, length.out = 300))
  for (model in list(
    ssm_trend(c(1, 0)) + ssm_noise(0), ssm_level(1) + ssm_ar(2, 1, c(0.5, 0.2)) + ssm_noise(0),
    ssm(c(1, 0), rbind(c(1, 1), c(0, 1)), 1e-8, c(1e-9, 1e-13), init_var = 1e7)
  )) {
    for (var in list(kalman_filter(model, y)$var, kalman_smooth(model, y)$var)) {
      expect_true(identical(var[1, 2, ], var[2, 1, ]))
      expect_gt(least_relative_eigenvalue(var, times), -1e-10)
    }
  }
})

test_that("dlm's usual prior loses nothing over data in small units", {
  y <- log(UKgas) * 1e-5
  diffuse <- ssm_trend(c(1e-13, 1e-15)) + ssm_seasonal(4, 1e-13) + ssm_noise(1e-13)
  vague <- diffuse
  vague[c("diffuse", "init_var")] <- list(logical(5), diag(1e7, 5))
  expect_close(kalman_smooth(vague, y)[1:2], kalman_smooth(diffuse, y)[1:2])
  expect_close(kalman_smooth(vague, y)$var, kalman_smooth(diffuse, y)$var)
  expect_close(ssm_loglik(vague, y), ssm_loglik(diffuse, y) - 5 * log(2 * pi * 1e7) / 2)
})

test_that("a huge shock, a long gap and a tiny noise lose nothing", {
  set.seed(5)
  y <- rnorm(40) + 1e4 * (1:40 > 20)
  shock <- ssm(1, 1, 1, replace(rep(0.1, 40), 20, 1e15))
  halves <- lapply(list(1:20, 21:40), function(rows) kalman_smooth(ssm(1, 1, 1, 0.1), y[rows]))
  expect_close(kalman_smooth(shock, y)$var, lapply(halves, `[[`, "var"))
  expect_close(kalman_smooth(shock, y)$mean, lapply(halves, `[[`, "mean"))

  # A trend looks the same backwards, so its smoothed level's variance is symmetric in time.
  gap <- c(y[1:20], rep(NA, 3000), y[21:40])
  var <- kalman_smooth(ssm_trend(c(0, 1)) + ssm_noise(1), gap)$var[1, 1, ]
  expect_close(var / rev(var), rep(1, 3040))

  var <- kalman_filter(ssm_level(1) + ssm_noise(1e-14), y)$var
  expect_close(var, rep(1e-14, 40))
})

test_that("the units of the series and of the states change only the units", {
  case <- random_ssm(7, starts = "diffuse")
  plain <- kalman_smooth(case$model, case$y)
  for (unit in c(1e-8, 1e8)) {
    states <- unit^(seq_along(case$model$states) %% 2)
    factors <- list(
      design = rep(unit / states, each = ncol(case$y)), transition = c(states %o% (1 / states)),
      obs_var = unit^2, state_var = c(states %o% states), obs_intercept = unit,
      state_intercept = states, init_mean = states
    )
    model <- case$model
    model[names(factors)] <- Map(`*`, model[names(factors)], factors)
    scaled <- kalman_smooth(model, case$y * unit)
    expect_close(t(scaled$mean) / states, t(plain$mean))
    expect_close(scaled$var / c(outer(states, states)), plain$var)
  }
})

test_that("results carry the names of the states and the times of a ts", {
  filtered <- kalman_filter(ssm_trend(1) + ssm_noise(1), UKgas)
  expect_identical(colnames(filtered$mean), c("level", "slope"))
  expect_identical(dim(filtered$var), c(2L, 2L, 108L))
  expect_equal(tsp(filtered$mean), tsp(UKgas))
})

test_that("data that do not fit the model are refused", {
  model <- ssm(rbind(a = 1, b = 2), 1, 1, 1)
  y <- cbind(a = 1:5, b = c(2, 3, 7, 8, 9))
  expect_identical(ssm_loglik(model, as.data.frame(y[, 2:1])), ssm_loglik(model, y))
  expect_refusal(kalman_filter(model, t(y)), "transposed", "t\\(y\\)")
  expect_refusal(kalman_filter(model, cbind(y, y)), "shape", "2 columns")
  expect_refusal(kalman_filter(model, cbind(a = 1:5, c = 1)), "missing_column", "`b`")
  expect_refusal(kalman_filter(model, replace(y, 8, Inf)), "not_finite", "`b`.*row 3")
  expect_refusal(kalman_filter(model), "argument", "`y`")
  expect_refusal(kalman_smooth(ssm_level(1), 1:5), "unknown_parameters", "`obs_var`.*ssm_noise")
  expect_refusal(ssm_loglik(ssm(NA, 1, 1, 1), 1:5), "unknown_parameters", "`design`")
  expect_refusal(ssm_loglik(ssm(1, 1, 1:4, 1), 1:5), "length", "`obs_var` has 4 time slices")
  expect_refusal(ssm_loglik(ssm(1, 1.2, 1, 1, diffuse = FALSE), 1:5), "not_stationary")
  expect_refusal(kalman_filter(ssm(1:0, c(1, 50), 1, 1, init_var = 1), 1:500), "range")
  expect_refusal(ssm_loglik(ssm_noise(1), 1:5), "shape", "no states")
  model$state_var[] <- -1
  expect_refusal(ssm_loglik(model, y), "variance", "`state_var`")
})
