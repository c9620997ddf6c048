# The simulation of Yoshida and Hirose, section 6.1: a level and an AR(7) for each series, with
# noises of variance 1 and correlation 0.5.
sutse_paper_ar <- c(-0.4, -0.1, 0, 0, 0, 0.2, 0.5)

sutse_paper_model <- function() ssm_level(0.01) + ssm_ar(var = 1, coef = sutse_paper_ar)

sutse_paper_data <- function(rows, series) {
  normals <- function() matrix(stats::rnorm(rows * series), rows)
  cycle <- matrix(stats::filter(normals(), sutse_paper_ar, "recursive"), rows)
  apply(0.1 * normals(), 2, cumsum) + cycle + sqrt(0.5) * (normals() + stats::rnorm(rows))
}

# The same as one model with the true values, built without the package's own stacking.
sutse_paper_joint <- function(series) {
  transition <- rbind(c(1, numeric(7)), c(0, sutse_paper_ar), cbind(0, diag(1, 6, 7)))
  each <- function(block) diag(series) %x% block
  ssm(
    each(t(c(1, 1, numeric(6)))), each(transition), 0.5 + diag(0.5, series),
    each(diag(c(0.01, 1, numeric(6)))),
    init_var = 0
  )
}

# Levels with correlated steps and noises, in different units.
correlated_panel <- function(rows, series, gaps = 0) {
  mixed <- function() matrix(stats::rnorm(rows * series), rows) + stats::rnorm(rows)
  y <- (apply(0.3 * mixed(), 2, cumsum) + mixed()) * rep(seq_len(series), each = rows)
  y[sample(length(y), gaps)] <- NA
  colnames(y) <- letters[seq_len(series)]
  y
}

# The mean and sd of cell `k` of N(mean, covariance), given the cells `seen` of `y`.
dense_conditional <- function(mean, covariance, y, seen, k) {
  weights <- if (length(seen) > 0) solve(covariance[seen, seen], covariance[seen, k])
  c(
    mean[k] + sum(weights * (y - mean)[seen]),
    sqrt(covariance[k, k] - sum(weights * covariance[seen, k]))
  )
}

quiet_sutse <- function(...) suppressWarnings(sutse(...))
