# A regression whose coefficients start at `start` and drift independently.
drifting_data <- function(rows, state = c(0.05, 0.02, 0.01), obs = 1, start = 3,
                          gaps = 0, x = NULL) {
  if (is.null(x)) x <- matrix(stats::rnorm(rows * length(state)), rows)
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  steps <- matrix(stats::rnorm(length(x)), rows) %*% diag(sqrt(state), ncol(x))
  y <- rowSums(x * (start + apply(steps, 2, cumsum))) +
    stats::rnorm(rows, sd = sqrt(obs))
  y[sample(rows, gaps)] <- NA
  list(y = y, x = x, frame = data.frame(y, x))
}

random_covariance <- function(size, rank = size) {
  tcrossprod(matrix(stats::rnorm(size * rank), size)) / max(rank, 1)
}

load_model <- demand ~ temperature + I(temperature^2) + workday
load_train <- driftcast::vic_load[1:731, ]
load_test <- driftcast::vic_load[732:1096, ]

rmse <- function(forecasts) {
  sqrt(mean((forecasts$observed - forecasts$mean)^2))
}
