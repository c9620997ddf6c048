// The first write to each page of a new array faults, which for a quick kernel can cost as much as
// its arithmetic. Linux makes the pages 512 times larger on request.
#pragma once

#include <cstddef>
#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace driftcast {

// Only a hint, for `count` values that are about to be written.
inline void prefer_huge_pages([[maybe_unused]] double* values, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  void* start = values;
  std::size_t bytes = count * sizeof(double);
  if (std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
    madvise(start, bytes - bytes % kHugePage, MADV_HUGEPAGE);
  }
#endif
}

}  // namespace driftcast
