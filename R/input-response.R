# The series that a general model describes.

# Returns a double vector or matrix with a column for each of the model's series, in its order.
as_response <- function(y, model, name = "y") {
  p <- nrow(model$design)
  if (p > 1 && is.null(dim(y)) && length(y) == p) y <- t(y)
  check_response_shape(y, p, name)
  if (p == 1) {
    return(as_series(y, name))
  }
  given <- colnames(y)
  if (!is.null(given) && !is.null(model$series)) {
    if (!setequal(given, model$series)) {
      refuse(
        "missing_column", "`", name, "` has the columns ", enumerate(given),
        ", but the model's series are ", enumerate(model$series), ".",
        column = setdiff(model$series, given)
      )
    }
    if (!identical(given, model$series)) y <- y[, model$series, drop = FALSE]
  }
  as_columns(y, name)
}

check_response_shape <- function(y, p, name) {
  if (NCOL(y) != p && NROW(y) == p) {
    refuse(
      "transposed", "`", name, "` looks transposed: it is ", NROW(y), " x ", NCOL(y),
      ", and the model has ", p, " series. Time runs down the rows here, unlike in FKF, so pass t(",
      name, ")."
    )
  }
  if (NCOL(y) != p || length(dim(y)) > 2) {
    refuse_shape(name, paste("time x series, with", count_of(p, "column"), "for this model"), y)
  }
}

# `calendar` is c(start, frequency) for a ts, and otherwise NULL.
series_calendar <- function(y) stats::tsp(y)[c(1, 3)]

row_times <- function(calendar, rows) calendar[1] + (rows - 1) / calendar[2]

# `values` as a ts, if there is a calendar. They begin at row `first`.
with_calendar <- function(values, calendar, first = 1) {
  if (is.null(calendar)) {
    return(values)
  }
  stats::ts(values, row_times(calendar, first), frequency = calendar[2])
}

# New rows that have times must be those that follow the `rows` seen.
check_continues <- function(newdata, calendar, rows) {
  given <- series_calendar(newdata)
  if (is.null(given) || is.null(calendar)) {
    return(invisible())
  }
  expected <- c(row_times(calendar, rows + 1), calendar[2])
  if (any(abs(given - expected) > getOption("ts.eps", 1e-5))) {
    refuse(
      "time", "`newdata` starts at ", format(given[1]), " with frequency ", given[2],
      ", but the fit goes on at ", format(expected[1]), " with frequency ", expected[2],
      ". Cut it with window(), or pad it with NA."
    )
  }
}
