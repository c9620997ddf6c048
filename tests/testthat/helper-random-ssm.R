chance <- function(probability = 0.4) stats::runif(1) < probability

random_normal <- function(height, width) matrix(stats::rnorm(height * width), height)

# One slice from `make()` or, by chance, one for each row.
random_slices <- function(rows, make) {
  slices <- replicate(if (chance()) rows else 1, make(), simplify = FALSE)
  array(unlist(slices), c(dim(slices[[1]]), length(slices)))
}

random_variances <- function(rows, size, rank) {
  random_slices(rows, function() random_covariance(size, rank) + diag(0.1 * (rank == size), size))
}

random_transitions <- function(rows, stationary) {
  n <- length(stationary)
  random_slices(rows, function() {
    values <- random_normal(n, n) * (random_normal(n, n) > -0.5) / 3 + diag(n)
    values[stationary, !stationary] <- 0
    0.95 * values / max(Mod(eigen(values)$values))
  })
}

random_intercept <- function(rows, size) {
  if (chance()) random_normal(size, if (chance()) rows else 1) else 0
}

random_gappy_data <- function(rows, p) {
  y <- random_normal(rows, p) * 2
  y[stats::runif(rows * p) < 0.15] <- NA
  y[c(if (chance()) 1:2, if (chance()) rows - 0:1), ] <- NA
  y
}

# A model in which every feature is present or absent by chance, with data that have gaps. The
# first `from` rows determine its diffuse states.
random_ssm <- function(seed, rows = 20, starts = c("known", "diffuse", "stationary"),
                       singular_noise = TRUE) {
  set.seed(seed)
  n <- sample(5, 1)
  p <- sample(3, 1)
  start <- sample(starts, n, replace = TRUE)
  stationary <- start == "stationary"
  design <- random_slices(rows, function() random_normal(p, n))
  transition <- random_transitions(rows, stationary)
  if (chance(0.2) && !any(stationary)) {
    design <- array(random_normal(p * n, rows), c(p, n, rows))
    transition <- diag(n)
  }
  # Together they leave no combination of the series without variance.
  noise_rank <- p - (singular_noise & chance())
  state_rank <- n - (noise_rank == p & chance())
  obs_var <- if (chance(0.3)) stats::rexp(p) + 0.1 else random_variances(rows, p, noise_rank)
  model <- ssm(
    design, transition, obs_var, random_variances(rows, n, state_rank),
    init_mean = stats::rnorm(n), init_var = (random_covariance(n) + diag(n)) * sample(c(1, 1e3), 1),
    diffuse = start == "diffuse", stationary = stationary,
    obs_intercept = random_intercept(rows, p), state_intercept = random_intercept(rows, n)
  )
  y <- random_gappy_data(rows, p)
  list(model = model, y = y, from = which(cumsum(rowSums(!is.na(y)) > 0) >= n)[1])
}

# The same model, with a diffuse start given a finite variance too, which changes nothing. The
# dense computation needs it when a first observation would otherwise have none.
with_nonsingular_start <- function(model) {
  diag(model$init_var)[model$diffuse] <- 1
  model
}
