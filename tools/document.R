# Regenerates the bindings, NAMESPACE and the help pages.
#
#   Rscript tools/document.R

source(file.path("tools", "setup.R"))
install_missing(c("Rcpp", "roxygen2"))

Rcpp::compileAttributes()
# Loading the sources alone saves compiling the package.
load_sources <- function(path) {
  objects <- new.env(parent = globalenv())
  methods::setPackageName("driftcast", objects)
  for (file in list.files(file.path(path, "R"), full.names = TRUE)) {
    sys.source(file, objects)
  }
  for (file in list.files(file.path(path, "data"), full.names = TRUE)) {
    load(file, objects)
  }
  objects
}
roxygen2::roxygenise(load_code = load_sources)
