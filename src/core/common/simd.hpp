// Highway's settings. A SIMD source file includes this before any Highway header.
#pragma once

// Highway 1.0 leaves out the AVX-512 target with a vector popcount unless asked.
#define HWY_WANT_AVX3_DL

// The kernels keep vectors in arrays, which needs a size known at compile time.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
