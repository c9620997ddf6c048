# The likelihood and its gradient from the lanes, in the user's coordinates.
lane_likelihood <- function(data, points) {
  input <- regression_data(data$y, data$x)
  basis <- cpp_regression_basis(input, runtime_settings())
  points <- lapply(points, function(point) {
    list(obs = point$obs, drift = in_basis(point$state, basis))
  })
  terms <- cpp_regression_likelihood(
    input, basis, points, TRUE, 1, runtime_settings()
  )
  lapply(terms, function(own) {
    list(
      value = -((basis$observed - ncol(data$x)) * log(2 * pi) + own$squares +
        own$log_determinant) / 2 - log_jacobian(basis),
      obs = own$obs_gradient,
      state = t(basis$from_user) %*% own$drift_gradient %*% basis$from_user
    )
  })
}

random_points <- function(count, size) {
  replicate(count, simplify = FALSE, {
    list(obs = runif(1, 0.5, 2), state = random_covariance(size) / 10)
  })
}

# The derivative of `value` at `point`, in a random direction, both ways.
directional_derivatives <- function(value, point, gradient) {
  direction <- random_covariance(nrow(point$state)) / 10
  along <- function(step) {
    value(list(obs = point$obs + step, state = point$state + step * direction))
  }
  c(
    (along(1e-5) - along(-1e-5)) / 2e-5,
    gradient$obs + sum(gradient$state * direction)
  )
}

test_that("each instruction set gives the dense likelihood and its gradient", {
  for (size in 1:8) {
    set.seed(size)
    x <- matrix(rnorm(60 * size), 60)
    x[seq_len(5 * size), size] <- 0
    data <- drifting_data(60, rep(0.1, size), gaps = 5, x = x)
    points <- random_points(11, size)
    dense <- function(point) {
      dense_regression(data$y, data$x, point$obs, point$state)$log_lik
    }
    baseline <- with_settings(
      list(driftcast.simd = "baseline"), lane_likelihood(data, points)
    )
    expect_close(lapply(baseline, `[[`, "value"), lapply(points, dense))
    slopes <- directional_derivatives(dense, points[[11]], baseline[[11]])
    expect_close(slopes[2], slopes[1], 1e-6)
    for (set in available_instruction_sets()) {
      expect_close(
        with_settings(list(driftcast.simd = set), lane_likelihood(data, points)),
        baseline, 1e-10
      )
    }
  }
})

test_that("the gradient holds across many blocks of rows", {
  set.seed(1)
  x <- cbind(1, rnorm(9000), c(rep(0, 4500), rnorm(4500)))
  data <- drifting_data(9000, x = x, gaps = 50)
  point <- list(obs = 1.5, state = (diag(3) + random_covariance(3)) / 10)
  scalar <- function(point) {
    logLik(dynreg(y ~ 0 + ., data$frame, obs_var = point$obs, state_var = point$state))
  }
  result <- lane_likelihood(data, list(point))[[1]]
  expect_close(result$value, scalar(point), 1e-12)
  slopes <- directional_derivatives(scalar, point, result)
  expect_close(slopes[2], slopes[1], 1e-6)
})

all_estimates <- function(data) {
  lapply(c("mle", "stve", "ogd"), function(method) {
    variances(dynreg(y ~ ., data$frame, method))
  })
}

test_that("every estimator gives the baseline's answer on each set", {
  set.seed(2)
  for (size in c(1, 4, 7)) {
    data <- drifting_data(400, rep(0.1, size), gaps = 9)
    baseline <- with_settings(
      list(driftcast.simd = "baseline"), all_estimates(data)
    )
    for (set in available_instruction_sets()) {
      expect_close(
        with_settings(list(driftcast.simd = set), all_estimates(data)),
        baseline, 1e-7
      )
    }
  }
})

test_that("the number of threads changes nothing", {
  set.seed(3)
  data <- drifting_data(20000)
  for (set in c("baseline", "auto")) {
    results <- lapply(1:2, function(threads) {
      with_settings(
        list(driftcast.simd = set, driftcast.threads = threads),
        all_estimates(data)
      )
    })
    expect_identical(results[[1]], results[[2]])
  }
})

test_that("bad options are refused by name", {
  run <- function(...) with_settings(list(...), dynreg(Nile ~ 1))
  expect_refusal(run(driftcast.simd = "neon"), "argument", "driftcast.simd")
  expect_refusal(run(driftcast.threads = 0), "argument", "driftcast.threads")
})

test_that("an interrupt stops threaded work, and leaves the package usable", {
  skip_on_os("windows")
  skip_on_cran()
  set.seed(4)
  data <- drifting_data(20000, rep(0.01, 30))
  system(paste("(sleep 0.5; kill -INT", Sys.getpid(), ")"), wait = FALSE)
  outcome <- tryCatch(
    dynreg(y ~ ., data$frame, drift = "full"),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_close(variances(dynreg(Nile ~ 1))$obs, 15099, 1e-4)
})
