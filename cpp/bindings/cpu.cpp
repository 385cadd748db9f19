// Built without vector flags, so that it can run before a variant is chosen.
#include <pybind11/pybind11.h>

PYBIND11_MODULE(_cpu, module) {
  // The compiler's check covers the operating system's support for the wider registers too.
  module.def("supported", [] {
    pybind11::list variants;
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      variants.append("avx512");
    }
    if (avx2) variants.append("avx2");
#endif
    variants.append("baseline");
    return variants;
  });
}
