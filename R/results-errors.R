# The summary of a fit's one-step errors.

# The first forecasts rest on very few rows, and their errors would swamp the rest. These are the
# rows from the first whose uncertainty is near the usual.
settled_rows <- function(sd) {
  usual <- stats::median(sd, na.rm = TRUE)
  unsettled <- which(is.na(sd) | sd > 1.5 * usual)
  early <- unsettled[unsettled <= length(sd) / 10]
  which(seq_along(sd) > max(0, early) & !is.na(sd))
}

# `errors` and `sd` belong to the rows that end with `last_row`. NULL if there are too few.
error_summary <- function(errors, sd, last_row) {
  rows <- settled_rows(sd)
  scores <- (errors / sd)[rows]
  if (sum(!is.na(scores)) < 3) {
    return(NULL)
  }
  c(
    first_row = rows[1] + last_row - length(sd),
    rmse = sqrt(mean(errors[rows]^2, na.rm = TRUE)),
    mae = mean(abs(errors[rows]), na.rm = TRUE),
    coverage = 100 * mean(abs(scores) <= stats::qnorm(0.975), na.rm = TRUE),
    autocorrelation = mean(scores[-1] * scores[-length(scores)], na.rm = TRUE) /
      mean(scores^2, na.rm = TRUE)
  )
}

print_error_summary <- function(errors) {
  if (!is.null(errors)) {
    shown <- lapply(errors, format, digits = 3, scientific = 4)
    cat(
      "One-step errors from row ", shown$first_row, ": RMSE ", shown$rmse, ", MAE ", shown$mae,
      "\n", shown$coverage, "% inside the 95% intervals; lag-1 autocorrelation ",
      shown$autocorrelation, "\n",
      sep = ""
    )
  }
}
