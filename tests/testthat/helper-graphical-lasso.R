lasso_objective <- function(precision, s, lambda, penalize_diagonal = TRUE) {
  penalised <- sum(abs(precision)) - if (penalize_diagonal) 0 else sum(diag(precision))
  sum(s * precision) - determinant(precision)$modulus[[1]] + lambda * penalised
}

# The largest breach of the optimality conditions, in units of the penalty: W - S is lambda times
# the sign of K where that is not zero, and no larger than lambda elsewhere.
optimality_breach <- function(graph, s) {
  slack <- (solve(graph$precision) - s) / graph$lambda
  wanted <- sign(graph$precision)
  if (!graph$penalize_diagonal) diag(wanted) <- 0
  max(abs(slack - wanted)[graph$precision != 0], abs(slack) - 1)
}

# Each variable follows the one before it, so the true graph is a chain.
chain_sample <- function(rows, variables, correlation = 0.6) {
  x <- matrix(stats::rnorm(rows * variables), rows)
  for (j in seq_len(variables)[-1]) {
    x[, j] <- correlation * x[, j - 1] + sqrt(1 - correlation^2) * x[, j]
  }
  x
}
