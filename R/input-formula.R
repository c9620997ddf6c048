# What a formula refers to.

# The terms, with `.` expanded and without variables that were subtracted.
formula_terms <- function(formula, data) {
  if (is.character(formula) && length(formula) == 1) {
    formula <- tryCatch(
      stats::as.formula(formula, globalenv()),
      error = function(error) formula
    )
  }
  if (!inherits(formula, "formula")) refuse_argument("formula", "a formula such as `y ~ x`", formula)
  if (length(formula) != 3) refuse("argument", "`formula` needs a response on the left of its `~`.")
  terms <- tryCatch(
    stats::terms(formula, data = data, simplify = TRUE),
    error = function(error) {
      refuse("formula", "`formula` cannot be read: ", conditionMessage(error))
    }
  )
  stats::terms(stats::formula(terms))
}

# The variables that the formula treats as text or categories on purpose.
variables_read_as_text <- function(expression) {
  if (!is.call(expression)) {
    return(character())
  }
  takes_text <- "^(as\\..*|factor|ordered|interaction|g?sub|grepl|substr.*|==|!=|%in%)$"
  if (grepl(takes_text, deparse(expression[[1]])[1])) {
    return(all.vars(expression))
  }
  unlist(lapply(as.list(expression)[-1], variables_read_as_text))
}

# The objects other than functions that `names` stand for in `environment`.
find_values <- function(names, environment) {
  found <- mget(names, environment, inherits = TRUE, ifnotfound = list(NULL))
  Filter(function(value) !is.null(value) && !is.function(value), found)
}

# A small environment with just the constants and the user's functions that the
# terms need. A fit that kept the formula's own would carry all of the caller's
# objects into saveRDS(), and would change when they did.
detached_environment <- function(terms, constants) {
  home <- environment(terms)
  functions <- mget(
    setdiff(all.names(terms), all.vars(terms)), home,
    mode = "function", inherits = TRUE, ifnotfound = list(NULL)
  )
  is_users <- function(f) {
    !is.null(f) && !is.primitive(f) && !isNamespace(environment(f))
  }
  kept <- c(constants, Filter(is_users, functions))
  if (length(kept) == 0) topenv(home) else list2env(kept, parent = topenv(home))
}
