#' Read the result of a VIKING filter
#'
#' @param object,x,fit A result of [viking_filter()].
#' @param type A string: the `"latest"` coefficients, or their `"filtered"` path.
#' @param path `TRUE` or `FALSE`: whether to give the variances after each row, or the latest.
#' @param which A string: plot the `"variances"`, or the `"coefficients"` with a 95% band.
#' @param digits A whole number: the significant digits to print.
#' @inheritParams plot.dynreg
#' @param ... Graphical parameters for `plot()`, and otherwise not used.
#' @return As for [coef.dynreg()] and [variances()]. `logLik()` scores the one-step forecasts as
#'   normal distributions.
#' @examples
#' filtered <- viking_filter(scale(Nile), rep(1, 100))
#' variances(filtered)
#' plot(filtered, "coefficients", time = 1871:1970)
#' @export
coef.viking_filter <- function(object, type = c("latest", "filtered"), ...) {
  check_no_dots(...)
  type <- check_choice(type, c("latest", "filtered"), "type")
  if (type == "latest") object$last$init_mean else with_paths(object)$mean
}

with_paths <- function(filtered) {
  check_format(filtered)
  if (is.null(filtered[["y"]])) {
    refuse("no_history", "This result has no paths. Run the filter with `history = TRUE`.")
  }
  filtered
}

#' @rdname coef.viking_filter
#' @export
fitted.viking_filter <- function(object, ...) {
  check_no_dots(...)
  with_paths(object)$forecast$mean
}

#' @rdname coef.viking_filter
#' @export
residuals.viking_filter <- function(object, ...) with_paths(object)$y - fitted(object, ...)

#' @rdname coef.viking_filter
#' @export
nobs.viking_filter <- function(object, ...) object$nobs

#' @rdname coef.viking_filter
#' @export
logLik.viking_filter <- function(object, ...) {
  structure(object$log_lik, df = 0, nobs = object$nobs, class = "logLik")
}

#' @rdname coef.viking_filter
#' @export
variances.viking_filter <- function(fit, path = FALSE, ...) {
  check_no_dots(...)
  if (check_flag(path, "path")) {
    return(list(obs = with_paths(fit)$obs_var, state = fit$state_var))
  }
  names <- names(coef(fit))
  state <- as_covariance(fit$last$state_var, length(names), "state_var")
  list(obs = fit$last$obs_var, state = structure(state, dimnames = list(names, names)))
}

#' @rdname coef.viking_filter
#' @export
print.viking_filter <- function(x, digits = 4, ...) {
  cat("VIKING filter after ", count_of(x$rows, "row"), "\n\n", sep = "")
  print_latest(x, digits)
}

#' @rdname coef.viking_filter
#' @export
plot.viking_filter <- function(x, which = c("variances", "coefficients"), parm = NULL, time = NULL,
                               ...) {
  which <- check_choice(which, c("variances", "coefficients"), "which")
  label <- if (is.null(time)) "Row" else ""
  time <- check_time_axis(time, with_paths(x)$rows, x$rows)
  names <- names(coef(x))
  shown <- check_parm(parm %||% seq_along(names), names)
  if (which == "variances") {
    variance_panels(time, variances(x, path = TRUE), shown, label, NULL, ...)
  } else {
    in_pages(shown, function(j) {
      titles <- list(main = names[j], xlab = label, ylab = "Coefficient, filtered")
      band_panel(time, x$mean[, j], x$sd[, j], titles, ...)
    })
  }
  invisible(x)
}
