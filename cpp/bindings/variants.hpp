#pragma once

namespace tailfolio {

// The builds of the core that this processor can run, fastest first. The compiler's check covers
// the operating system's support for the wider registers too.
inline const char* supported_variants() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                        __builtin_cpu_supports("avx512vl");
    return avx512 ? "avx512 avx2 baseline" : "avx2 baseline";
  }
#endif
  return "baseline";
}

}  // namespace tailfolio
