// Tells CMake which builds of the core this processor can run.
#include <cstdio>

#include "bindings/variants.hpp"

int main() { return std::puts(tailfolio::supported_variants()) < 0 ? 1 : 0; }
