#' dlm's maximum likelihood, faster
#'
#' A replacement for `dlm::dlmMLE()`: change the name, and nothing else. It runs
#' the same [optim()] on the same function of the same parameters, so it takes
#' the same path to the same answer, but the likelihood comes from this package's
#' filter.
#'
#' It therefore shares that search's weaknesses: a poor `parm`, or a `C0` that is
#' not large beside the data, can leave it far from the maximum. [ssm_fit()]
#' needs neither, and is faster again.
#'
#' @param y The observations: a numeric vector or `ts`, or a time x series matrix.
#' @param parm A numeric vector of starting values.
#' @param build A function from such a vector to a `dlm` object.
#' @param method A string: the method of [optim()].
#' @param ... Further arguments for [optim()], such as `hessian`, `lower` or
#'   `control`. The rest go to `build`.
#' @param debug Not used.
#' @return The list that [optim()] returns. Its `value` is on dlm's convention:
#'   minus the log-likelihood, without the constant.
#' @examplesIf requireNamespace("dlm", quietly = TRUE)
#' build <- function(parm) dlm::dlmModPoly(1, dV = exp(parm[1]), dW = exp(parm[2]))
#' fit <- dlm_mle(Nile, c(9, 7), build, hessian = TRUE)
#' exp(fit$par)
#' @export
dlm_mle <- function(y, parm, build, method = "L-BFGS-B", ..., debug = FALSE) {
  if (!is.numeric(parm) || length(parm) == 0 || !all(is.finite(parm))) {
    refuse_argument("parm", "a vector of finite numbers", parm)
  }
  if (!is.function(build)) refuse_argument("build", "a function", build)
  settings <- runtime_settings()
  checked <- NULL
  # optim() keeps its own arguments, and passes on those that are meant for `build`.
  objective <- function(parm, ...) {
    built <- with_parameters(build(parm, ...), parm, "`build` failed")
    if (is.null(checked)) checked <<- model_and_response(check_built(built), y)$y
    with_parameters(dlm_deviance(built, checked, settings), parm, "The model is unusable")
  }
  stats::optim(parm, objective, method = method, ...)
}

check_built <- function(built) {
  if (!inherits(built, "dlm")) {
    refuse("build", "`build` must return a dlm object, but its result is ", describe(built), ".")
  }
  built
}

with_parameters <- function(code, parm, what) {
  withCallingHandlers(code, error = function(error) {
    stop(new_condition(
      "error", "build",
      paste0(what, " at parm = c(", toString(signif(parm, 7)), "): ", conditionMessage(error)),
      list(parm = parm, parent = error)
    ))
  })
}

# What dlmLL() computes.
dlm_deviance <- function(built, y, settings) {
  parts <- dlm_parts(check_built(built))
  check_covariance(parts$obs_var, "V")
  check_covariance(parts$state_var, "W")
  likelihood <- cpp_ssm_loglik(parts, y, settings)
  # As in dlm, a point without any variance is very unlikely, and the search can back away from it.
  if (likelihood$fault == "impossible") {
    return(1e100)
  }
  check_likelihood(likelihood)
  (likelihood$log_determinant + likelihood$squares) / 2
}
