// Which forecasts of a backtest are made when.
#pragma once

#include <algorithm>

#include "core/runtime.h"

namespace driftcast {

// Calls forecast(target) for the rows that are forecast just before row t is seen: row
// t + horizon - 1 and, at the start, the rows before it too, for which no origin is far enough
// back.
template <class Forecast>
void each_row_served(Index t, Index horizon, Index rows, const Forecast& forecast) {
  const Index end = std::min(t + horizon, rows);
  for (Index target = t == 0 ? 0 : t + horizon - 1; target < end; ++target) {
    forecast(target);
  }
}

}  // namespace driftcast
