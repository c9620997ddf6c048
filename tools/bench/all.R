# Runs every benchmark, each in a process of its own.
#
#   Rscript tools/bench/all.R [FOLDER] [joint]
#
# The arguments are those of tools/bench/sutse.R.

benchmarks <- c(
  "regression", "kernel", "state-space", "sutse", "graphical-lasso", "viking", "ar-ogd"
)
for (name in benchmarks) {
  cat("\n", name, "\n\n", sep = "")
  status <- system2(file.path(R.home("bin"), "Rscript"), c(
    file.path("tools", "bench", paste0(name, ".R")),
    if (name == "sutse") shQuote(commandArgs(trailingOnly = TRUE))
  ))
  if (status != 0) stop("The benchmark ", name, " failed.", call. = FALSE)
}
