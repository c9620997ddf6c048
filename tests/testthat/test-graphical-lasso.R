test_that("random problems meet the optimality conditions and glasso's objective", {
  need_peer("glasso")
  for (seed in 1:40) {
    set.seed(seed)
    count <- sample(c(2:12, 35, 45), 1)
    x <- chain_sample(sample(c(5, 20, 200), 1), count, runif(1, -0.95, 0.95))
    s <- cov(x * rep(exp(rnorm(count, sd = 0.4)), each = nrow(x)))
    lambda <- 10^runif(1, -1.7, 0)
    diagonal <- seed %% 2 == 0
    graph <- graphical_lasso(s, lambda, penalize_diagonal = diagonal)
    peer <- glasso::glasso(s, lambda, thr = 1e-9, penalize.diagonal = diagonal)
    expect_true(graph$converged)
    expect_lt(optimality_breach(graph, s), 1e-3)
    expect_lt(abs(graph$objective - lasso_objective(peer$wi, s, lambda, diagonal)), 1e-6)
    expect_close(graph$objective, lasso_objective(graph$precision, s, lambda, diagonal), 1e-10)
    expect_close(graph$covariance %*% graph$precision, diag(count), 1e-10)
    expect_identical(graph$precision, t(graph$precision))
    expect_identical(graph$edges, sum(graph$precision[upper.tri(s)] != 0) + 0)
  }
})

test_that("nearly and exactly singular input is solved at tiny penalties", {
  changes <- diff(log(vic_profile))
  for (s in list(cor(changes[1:300, ]), cor(changes[1:20, ]), cor(changes[1:99, c(1:9, 1, 1)]))) {
    for (lambda in c(1e-2, 1e-5)) {
      graph <- graphical_lasso(s, lambda, penalize_diagonal = FALSE)
      expect_true(graph$converged)
      expect_gt(min(eigen(graph$precision)$values), 0)
      # Weak duality, with a feasible covariance made here.
      feasible <- s + lambda * sign(graph$precision)
      free <- graph$precision == 0
      feasible[free] <- (s + pmax(pmin(graph$covariance - s, lambda), -lambda))[free]
      diag(feasible) <- 1
      bound <- 2 * sum(log(diag(chol(feasible)))) + nrow(s)
      expect_lt(lasso_objective(graph$precision, s, lambda, FALSE) - bound, 1e-4)
    }
  }
})

test_that("the gap bounds the error of a loose solution", {
  set.seed(1)
  s <- cor(chain_sample(30, 40, 0.9))
  loose <- graphical_lasso(s, 0.02, control = list(tolerance = 0.01))
  error <- loose$objective - graphical_lasso(s, 0.02)$objective
  expect_gt(error, 0)
  expect_lte(error, loose$gap)
  expect_caution(
    early <- graphical_lasso(s, 0.001, control = list(max_iterations = 1)), "not_converged"
  )
  expect_gt(min(eigen(early$precision)$values), 0)
})

test_that("diagonal, separate and unpenalised problems have their closed forms", {
  expect_close(graphical_lasso(diag(1:3), 0.5)$precision, diag(1 / (1:3 + 0.5)))
  expect_close(graphical_lasso(diag(1:3), 0.5, penalize_diagonal = FALSE)$covariance, diag(1:3))
  expect_close(graphical_lasso(diag(1:3), n = 10)$covariance, diag(1:3))
  expect_close(graphical_lasso(diag(0:1), 0.5)$covariance, diag(c(0.5, 1.5)))
  expect_close(graphical_lasso(4, 1)$precision, 0.2)
  expect_close(graphical_lasso(cov(swiss), 0)$precision, solve(cov(swiss)))
  s <- diag(4)
  s[1, 3] <- s[3, 1] <- 0.7
  s[2, 4] <- s[4, 2] <- -0.5
  s[1, 2] <- s[2, 1] <- 0.1
  expected <- sign(s) * pmax(abs(s) - 0.2, 0) + diag(0.4, 4)
  expect_close(graphical_lasso(s, 0.2)$covariance, expected)
})

test_that("the units of the whole problem, and the instruction set, do not matter", {
  set.seed(2)
  s <- cor(chain_sample(60, 70))
  graph <- graphical_lasso(s, 0.1)
  for (unit in c(1e-40, 1e40)) {
    expect_close(graphical_lasso(s * unit, 0.1 * unit)$covariance / unit, graph$covariance, 1e-6)
  }
  for (set in available_instruction_sets()) {
    other <- with_settings(list(driftcast.simd = set), graphical_lasso(s, 0.1))
    expect_close(other$covariance, graph$covariance, 1e-6)
  }
  mixed <- cov(mtcars)
  expect_lt(optimality_breach(graphical_lasso(mixed, 0.5), mixed), 0.01)
})

test_that("BIC chooses the best of the path, and finds a chain", {
  set.seed(3)
  s <- cor(chain_sample(500, 15))
  graph <- graphical_lasso(s, n = 500)
  cold <- vapply(graph$path$lambda, function(lambda) {
    precision <- graphical_lasso(s, lambda)$precision
    500 * lasso_objective(precision, s, 0) + log(500) * sum(precision[upper.tri(s)] != 0)
  }, 0)
  expect_close(graph$path$bic, cold, 0.005)
  expect_identical(graph$lambda, graph$path$lambda[which.min(cold)])
  expect_close(graph$precision, graphical_lasso(s, graph$lambda)$precision, 1e-4)
  expect_true(all(graph$precision[cbind(1:14, 2:15)] < 0))
  expect_lt(graph$edges, 60)
  given <- graphical_lasso(s, c(0.05, 0.5, 0), n = 500)
  expect_identical(given$path$lambda, c(0.5, 0.05, 0))
  expect_identical(given$lambda, 0.05)
})

test_that("the path converges on singular input of any kind", {
  for (seed in 1:60) {
    set.seed(seed)
    x <- chain_sample(sample(c(3, 10, 100), 1), sample(3:25, 1), runif(1, 0, 0.9999))
    if (seed %% 2 == 1) x[, 3] <- x[, 1] + x[, 2]
    expect_true(graphical_lasso(cor(x), n = nrow(x), penalize_diagonal = seed %% 3 == 0)$converged)
  }
})

test_that("the path reaches the small penalties that half-hourly load needs", {
  s <- cor(diff(log(vic_profile[1:191, 1:32])))
  expect_lte(graphical_lasso(s, n = 190, penalize_diagonal = FALSE)$lambda, 1e-4)
})

test_that("bad input is refused with its remedy", {
  s <- cor(swiss)
  expect_refusal(graphical_lasso(s), "argument", "needs `n`")
  expect_refusal(graphical_lasso(s, -1), "argument", "`lambda`")
  expect_refusal(graphical_lasso(s, NA), "argument", "`lambda`")
  expect_refusal(graphical_lasso(s, n = 1), "argument", "`n`")
  expect_refusal(graphical_lasso(swiss, 0.1), "shape", "cov\\(\\)")
  expect_refusal(graphical_lasso(replace(s, 2, 0), 0.1), "variance", "symmetric")
  expect_refusal(graphical_lasso(replace(s, 2, NA), 0.1), "not_finite", "\\[2, 1\\]")
  expect_refusal(graphical_lasso(matrix(c(1, 2, 2, 1), 2), 0.1), "variance", "semi-definite")
  expect_refusal(graphical_lasso(-diag(2), 0.1), "variance", "semi-definite")
  expect_refusal(graphical_lasso(matrix("a"), 0.1), "type")
  expect_refusal(graphical_lasso(matrix(1, 2, 2), 0), "singular", "positive `lambda`")
  expect_refusal(graphical_lasso(matrix(1, 3, 3), 1e-30), "singular", "Raise `lambda`")
  expect_refusal(graphical_lasso(diag(0:1), 1, penalize_diagonal = FALSE), "singular", "`1`")
})

test_that("it keeps names, prints and plots", {
  graph <- graphical_lasso(as.data.frame(cor(swiss)), n = 47)
  expect_identical(dimnames(graph$precision), dimnames(cor(swiss)))
  expect_output(print(graph), "chosen by BIC; [0-9]+ of 15 possible edges")
  on_null_device({
    expect_identical(plot(graph, main = "Swiss"), graph)
    expect_identical(plot(graph, "bic"), graph)
    expect_silent(plot(graphical_lasso(diag(2), 0.1)))
    expect_refusal(plot(graphical_lasso(diag(2), 0.1), "bic"), "no_path")
  })
})
