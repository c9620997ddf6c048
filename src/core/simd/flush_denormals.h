// Treats denormal numbers as zero while it lives. The effect of the start on the state decays
// geometrically, and many processors are a hundred times slower once it becomes denormal.
#pragma once

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace driftcast {

class FlushDenormals {
 public:
#ifdef __x86_64__
  FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushDenormals() { _mm_setcsr(saved_); }
#else
  FlushDenormals() = default;
  ~FlushDenormals() = default;
#endif
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
  [[maybe_unused]] unsigned int saved_ = 0;
};

}  // namespace driftcast
