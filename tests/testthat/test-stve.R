expect_algorithm_one <- function(y, x, fraction = 0.25) {
  for (start in c("unknown", "zero")) {
    ours <- suppressWarnings(stve(y, x, fraction, start))
    dense <- dense_stve(y, x, fraction, start)
    expect_close(ours$unconstrained / dense$estimate, c(1, 1), 1e-6)
    expect_close(ours$gap_ratio, dense$gap_ratio, 1e-6)
    expect_close(ours$eigenvalues[["low"]], dense$low, 0)
    if (all(dense$estimate > 0)) expect_close(vcov(ours), dense$vcov, 1e-6)
  }
}

test_that("stve() equals the dense Algorithm 1, with gaps", {
  for (seed in 1:16) {
    set.seed(seed)
    data <- drifting_data(
      sample(30:200, 1), rep(0.5, 1 + seed %% 8), 2,
      start = 0, gaps = seed %% 6
    )
    data$x[sample(length(data$x), seed %% 3)] <- NA
    expect_algorithm_one(data$y, data$x, c(0.25, 0.1, 0.6)[1 + seed %% 3])
  }
})

test_that("so it does on awkward regressors", {
  set.seed(1)
  rows <- 160
  designs <- list(
    level = matrix(1, rows),
    late = cbind(1, c(rep(0, 70), rnorm(rows - 70))),
    zero_rows = cbind(rbinom(rows, 1, 0.7), rbinom(rows, 1, 0.3)),
    smooth = cbind(1, sin(1:rows / 40), cos(1:rows / 40), 1:rows / rows),
    unscaled = cbind(1, load_train$temperature^2, load_train$workday)[1:rows, ],
    uneven_norms = matrix(rnorm(2 * rows) * 10^runif(rows, -2, 2), rows),
    collinear = cbind(1, 1:rows %% 2, 1 - 1:rows %% 2)
  )
  for (x in designs) {
    data <- drifting_data(rows, rep(0.5, ncol(x)), 2, x = x)
    expect_algorithm_one(data$y, x)
  }
})

# Rotating the columns of an identity leaves K block diagonal, and scaling each
# row by 1 / sqrt(t) then makes every eigenvalue one that we choose.
design_with_spectrum <- function(lambda) {
  size <- length(lambda)
  sqrt(lambda / seq_len(size)) * qr.Q(qr(matrix(rnorm(size^2), size)))
}

test_that("tied eigenvalues move the threshold to the nearest gap", {
  set.seed(2)
  for (below in c(2, 4)) {
    x <- design_with_spectrum(c(1:below, rep(7, 5), 8 + 1:(19 - below)))
    y <- rnorm(24)
    ours <- suppressWarnings(stve(y, x, start = "zero"))
    expect_identical(ours$eigenvalues[["low"]], if (below == 2) 7 else 4)
    dense <- dense_stve(y, x, start = "zero")
    expect_close(ours$unconstrained / dense$estimate, c(1, 1), 1e-6)
  }
  # Regressors that take turns give eigenvalues in equal groups.
  x <- diag(4)[rep(1:4, 27), ]
  y <- drifting_data(108, rep(0.5, 4), 2, x = x)$y
  expect_algorithm_one(y, x)
  expect_identical(stve(y, x)$eigenvalues, c(all = 104, low = 24))
})

test_that("a flat spectrum is warned of, or refused if wholly flat", {
  set.seed(3)
  x <- design_with_spectrum(1 + 1:20 / 200)
  suppressWarnings(
    expect_caution(stve(rnorm(20), x, start = "zero"), "gap_ratio"),
    classes = "driftcast_warning_negative_variance"
  )
  x <- design_with_spectrum(rep(1, 20))
  expect_refusal(stve(rnorm(20), x, start = "zero"), "flat_spectrum")
})

test_that("a long local level has its known sine spectrum", {
  set.seed(4)
  rows <- 50000
  y <- cumsum(rnorm(rows, sd = sqrt(0.5))) + rnorm(rows, sd = sqrt(2))
  # The differences have the covariance state * I + obs * the Laplacian.
  inverse <- 2 - 2 * cos(pi * seq_len(rows - 1) / rows)
  sines <- Im(fft(c(0, diff(y), 0, -rev(diff(y)))))[2:rows]
  response <- sines^2 / (2 * rows)
  low <- rows - seq_len((rows - 1) %/% 4)
  obs <- (mean(response[low]) - mean(response)) /
    (mean(inverse[low]) - mean(inverse))
  expected <- c(mean(response) - obs * mean(inverse), obs)
  expect_close(coef(stve(y, rep(1, rows))) / expected, c(1, 1), 1e-6)
})

test_that("the unknown start ignores where the coefficients begin", {
  set.seed(5)
  data <- drifting_data(300, rep(0.5, 5), 2, start = 0)
  shifted <- data$y + drop(data$x %*% rep(1e4, 5))
  expect_close(coef(stve(shifted, data$x)), coef(stve(data$y, data$x)))
})

test_that("the estimates are unbiased, and the intervals cover", {
  set.seed(6)
  truth <- c(0.5, 2)
  runs <- replicate(400, {
    data <- drifting_data(300, rep(0.5, 5), 2, start = 100)
    estimate <- suppressWarnings(stve(data$y, data$x))
    bounds <- confint(estimate)
    c(estimate$unconstrained, bounds[, 1] < truth & truth < bounds[, 2])
  })
  expect_close(rowMeans(runs[1:2, ]) / truth, c(1, 1), 0.04)
  expect_close(rowMeans(runs[3:4, ]), c(0.95, 0.95), 0.04)
})

test_that("a negative solution is reported, and the other solved again", {
  set.seed(1)
  noise <- diff(rnorm(201))
  expect_caution(stve(noise, rep(1, 200)), "negative_variance", "state")
  ours <- suppressWarnings(stve(noise, rep(1, 200)))
  dense <- dense_stve(noise, rep(1, 200))
  expect_close(coef(ours), c(0, dense$response / dense$inverse), 1e-6)
  expect_output(print(ours), "was set to 0")

  smooth <- cumsum(cumsum(rnorm(200)))
  expect_caution(stve(smooth, rep(1, 200)), "negative_variance", "observation")
  expect_close(
    coef(suppressWarnings(stve(smooth, rep(1, 200)))),
    c(mean(diff(smooth)^2), 0), 1e-6
  )
})

test_that("units change only the units", {
  set.seed(7)
  data <- drifting_data(200, rep(0.5, 3), 2)
  plain <- coef(stve(data$y, data$x))
  for (unit in c(1e-8, 1e8)) {
    expect_close(coef(stve(data$y * unit, data$x)) / plain, rep(unit^2, 2))
    expect_close(
      coef(stve(data$y, data$x * unit)) / plain * c(unit^2, 1), c(1, 1)
    )
  }
})

test_that("stve() takes the usual containers, and has the usual methods", {
  set.seed(8)
  data <- drifting_data(100, c(0.5, 0.5), 2, x = cbind(1, rbinom(100, 1, 0.5)))
  plain <- stve(data$y, data$x)
  frame <- data.frame(x1 = 1L, x2 = data$x[, 2] == 1)
  expect_identical(stve(ts(data$y), frame), plain)
  expect_named(coef(plain), c("state", "obs"))
  expect_identical(nobs(plain), 100)
  expect_equal(variances(plain)$state, diag(coef(plain)[[1]], 2), ignore_attr = TRUE)
  expect_output(print(summary(plain)), "lowest 24 of 98 eigenvalues")
})

test_that("bad input to stve() is refused with its place", {
  set.seed(9)
  y <- cumsum(rnorm(30))
  x <- cbind(a = 1, b = rnorm(30))
  expect_refusal(stve(y[-1], x), "length", "30 rows, but `y` has 29")
  expect_refusal(stve(replace(y, 4, Inf), x), "not_finite", "`y`.*row 4")
  expect_refusal(stve(y, replace(x, 35, -Inf)), "not_finite", "`b`.*row 5")
  expect_refusal(stve(format(y), x), "text", "`y`")
  expect_refusal(stve(y, data.frame(b = format(y))), "text", "`b`")
  expect_refusal(stve(y, data.frame(b = letters[1:30])), "type", "`b`")
  expect_refusal(stve(x, x), "shape")
  expect_refusal(stve(y, NULL), "shape")
  expect_refusal(stve(y[1:5], x[1:5, ]), "too_few_rows", "at least 6")
  expect_refusal(stve(y, 0 * x), "too_few_rows")
  expect_refusal(stve(rep(2, 30), x), "constant_response", "`y`")
  expect_refusal(stve(y, x, fraction = 1), "argument", "fraction")
  expect_refusal(stve(y, x, start = "one"), "argument", "start")
  expect_caution(stve(y, cbind(x, c = 2)), "collinear", "`c`.*`a`")
})
