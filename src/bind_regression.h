// Conversions that the bindings of dynreg()'s trackers share.
#pragma once

#include "bind.h"
#include "core/regression/breaks.h"

namespace driftcast {

// From the increasing row numbers `breaks` of `data`, if it has any, and the `jump` of `filter`.
Breaks breaks_from(const Rcpp::List& data, const Rcpp::List& filter, int states);

}  // namespace driftcast
