# A dlm as one of our models.

#' @export
as_ssm.dlm <- function(x, ...) {
  parts <- dlm_parts(x)
  model <- ssm(
    parts$design, parts$transition, parts$obs_var, parts$state_var, parts$init_mean, parts$init_var
  )
  model$skipped <- parts$skipped
  model
}

# The parts of the model, quickly, with only their shapes checked.
dlm_parts <- function(x) {
  transition <- dlm_slices(x, "GG")
  state_var <- dlm_slices(x, "W")
  n <- length(x$m0)
  if (any(c(dim(transition)[1:2], dim(state_var)[1:2], NROW(x$C0), NCOL(x$C0)) != n)) {
    refuse("shape", "The dlm's `GG`, `W` and `C0` must be ", n, " x ", n, ", to match its `m0`.")
  }
  first <- slice_at(transition, 1)
  init_var <- first %*% tcrossprod(x$C0, first) + slice_at(state_var, 1)
  out_of_each_row <- function(values) {
    count <- slice_count(values)
    if (count == 1) values else take_slices(values, c(2:count, count))
  }
  design <- dlm_slices(x, "FF")
  skipped <- if (anyNA(design)) which(colSums(is.na(flatten_slices(design))) > 0) else integer()
  if (length(skipped) > 0) design[, , skipped] <- 0
  list(
    design = design, transition = out_of_each_row(transition), obs_var = dlm_slices(x, "V"),
    state_var = out_of_each_row(state_var), obs_intercept = matrix(0, nrow(design)),
    state_intercept = matrix(0, n), init_mean = drop(first %*% x$m0),
    init_var = (init_var + t(init_var)) / 2, diffuse = logical(n), stationary = logical(n),
    skipped = skipped
  )
}

dlm_slices <- function(x, name) {
  shape <- c(NROW(x[[name]]), NCOL(x[[name]]))
  columns <- x[[paste0("J", name)]]
  varies <- which(columns != 0)
  if (length(varies) == 0) {
    return(array(as.double(x[[name]]), c(shape, 1)))
  }
  covariates <- x[["X"]]
  if (is.null(covariates) || max(columns) > NCOL(covariates)) {
    refuse("shape", "The dlm's `J", name, "` picks column ", max(columns), ", which `X` lacks.")
  }
  values <- t(as.matrix(covariates))[columns[varies], , drop = FALSE]
  # One series can do without a row that lacks a regressor.
  if ((name != "FF" || shape[1] > 1) && anyNA(values)) {
    row <- which(colSums(is.na(values)) > 0)[1]
    refuse("missing_value", "The dlm's `X` has NA in row ", row, ".", row = row)
  }
  flat <- matrix(as.double(x[[name]]), prod(shape), ncol(values))
  flat[varies, ] <- values
  dim(flat) <- c(shape, ncol(values))
  flat
}
