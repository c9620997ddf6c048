# graphical_lasso() beside glassoFast, at equal accuracy: glassoFast runs at its default threshold,
# and graphical_lasso() must reach an objective that is no higher, which its own default does.
#
#   Rscript tools/bench/graphical-lasso.R

source(file.path("tools", "bench", "common.R"))
install_package(also = "glassoFast")
source(file.path("tests", "testthat", "helper-graphical-lasso.R"))

compare <- function(work, s, lambda) {
  peer <- measure(function() glassoFast::glassoFast(s, lambda), budget = 1.5)
  ours <- measure(function() graphical_lasso(s, lambda), budget = 1.5)
  objectives <- vapply(list(ours$value$precision, peer$value$wi), lasso_objective, 0, s, lambda)
  stopifnot(objectives[1] <= objectives[2] + 1e-9, objectives[2] - objectives[1] < 0.01)
  work <- paste0(work, ", penalty ", lambda, ", ", format(ours$value$edges, big.mark = ","), " edges")
  report_speedup(work, ours, "glassoFast", peer, 1.5)
}

start_table()
set.seed(1)
for (variables in c(200, 1000)) {
  s <- cor(chain_sample(variables / 2, variables))
  work <- paste("`graphical_lasso()`,", format(variables, big.mark = ","), "variables")
  for (lambda in c(0.3, 0.1)) compare(work, s, lambda)
}
compare("`graphical_lasso()`, 48 half-hours of load", cor(diff(log(vic_profile))), 0.01)
