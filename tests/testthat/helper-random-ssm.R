# A model in which every feature is present or absent by chance, with data that have gaps. The
# first `from` rows determine its diffuse states.
random_ssm <- function(seed, rows = 20, starts = c("known", "diffuse", "stationary"),
                       singular_noise = TRUE) {
  set.seed(seed)
  n <- sample(5, 1)
  p <- sample(3, 1)
  chance <- function(probability = 0.4) stats::runif(1) < probability
  over_time <- function(make) {
    slices <- replicate(if (chance()) rows else 1, make(), simplify = FALSE)
    array(unlist(slices), c(dim(slices[[1]]), length(slices)))
  }
  normal <- function(height, width) matrix(stats::rnorm(height * width), height)
  start <- sample(starts, n, replace = TRUE)
  stationary <- start == "stationary"
  is_walk <- chance(0.2) && !any(stationary)
  transition <- if (is_walk) diag(n) else over_time(function() {
    values <- normal(n, n) * (normal(n, n) > -0.5) / 3 + diag(n)
    values[stationary, !stationary] <- 0
    0.95 * values / max(Mod(eigen(values)$values))
  })
  # Together they leave no combination of the series without variance.
  noise_rank <- if (singular_noise && chance()) p - 1 else p
  state_rank <- if (noise_rank == p && chance()) n - 1 else n
  intercept <- function(size) if (chance()) normal(size, if (chance()) rows else 1) else 0
  model <- ssm(
    design = if (is_walk) array(normal(p * n, rows), c(p, n, rows)) else over_time(function() normal(p, n)),
    transition = transition,
    obs_var = if (chance(0.3) && noise_rank == p) stats::rexp(p) + 0.1 else over_time(function() {
      random_covariance(p, noise_rank) + diag(0.1 * (noise_rank == p), p)
    }),
    state_var = over_time(function() random_covariance(n, state_rank) + diag(0.05 * (state_rank == n), n)),
    init_mean = stats::rnorm(n), init_var = (random_covariance(n) + diag(n)) * sample(c(1, 1e3), 1),
    diffuse = start == "diffuse", stationary = stationary,
    obs_intercept = intercept(p), state_intercept = intercept(n)
  )
  y <- normal(rows, p) * 2
  y[stats::runif(rows * p) < 0.15] <- NA
  y[c(if (chance()) 1:2, if (chance()) rows - 0:1), ] <- NA
  list(model = model, y = y, from = which(cumsum(rowSums(!is.na(y)) > 0) >= n)[1])
}

# The same model, with a diffuse start given a finite variance too, which changes nothing. The
# dense computation needs it when a first observation would otherwise have none.
with_nonsingular_start <- function(model) {
  diag(model$init_var)[model$diffuse] <- 1
  model
}
