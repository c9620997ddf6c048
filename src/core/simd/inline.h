// Forced inlining. Code takes on the instruction set of the function that it is inlined into, so
// everything that runs inside a kernel (see isa.h) carries one of these marks.
#pragma once

#define DRIFTCAST_INLINED __attribute__((always_inline))
#define DRIFTCAST_INLINE DRIFTCAST_INLINED inline
