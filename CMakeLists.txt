cmake_minimum_required(VERSION 3.18)
project(tailfolio LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)  # for clang-tidy
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "tailfolio's kernels use vector extensions: build with GCC or Clang")
endif()

set(TAILFOLIO_VARIANTS all CACHE STRING
    "Instruction-set builds of the core: all, native (this processor's best), runnable, or a list")
set(TAILFOLIO_EIGEN_DIR "" CACHE PATH "A folder that holds Eigen/Core, in place of cmeel-eigen")
option(TAILFOLIO_OPENMP "Use OpenMP where the compiler has it" ON)
option(TAILFOLIO_UNITY "Compile the files of a folder together, which is much faster" ON)
option(TAILFOLIO_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

include(cmake/variants.cmake)
include(cmake/units.cmake)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
                OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")
if(TAILFOLIO_OPENMP)
  find_package(OpenMP)
  if(NOT OpenMP_CXX_FOUND)
    message(WARNING "OpenMP was not found: tailfolio will run on one thread")
  endif()
endif()

# Ask the pinned package where it is: find_package would take a system Eigen without a word.
set(eigen_dir "${TAILFOLIO_EIGEN_DIR}")
if(NOT eigen_dir)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
    OUTPUT_VARIABLE eigen_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
if(NOT EXISTS "${eigen_dir}/Eigen/Core")
  message(FATAL_ERROR "Eigen was not found: install cmeel-eigen or set TAILFOLIO_EIGEN_DIR")
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/cpp" cpp/*.cpp)
set(binding_sources ${core_sources})
list(FILTER core_sources EXCLUDE REGEX "^bindings/")
list(FILTER binding_sources INCLUDE REGEX "^bindings/")
list(REMOVE_ITEM binding_sources bindings/cpu.cpp)
# The sizes keep a unit to some forty seconds, and so the wait after an edit.
group_by_folder(core_units 75000 "${core_sources}")
group_by_folder(binding_units 40000 "${binding_sources}")

# Parsed once for each variant, which saves three seconds a unit.
set(library_headers <Eigen/Core> <algorithm> <atomic> <chrono> <functional> <memory> <mutex>
    <numeric> <optional> <sstream> <thread> <vector>)

# Eigen fixes its vector width at compile time, so each variant is a whole copy of the core.
foreach(variant IN LISTS variants)
  add_library(settings_${variant} INTERFACE)
  target_include_directories(settings_${variant} INTERFACE cpp)
  target_include_directories(settings_${variant} SYSTEM INTERFACE "${eigen_dir}")
  target_compile_definitions(settings_${variant} INTERFACE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
  target_compile_options(settings_${variant} INTERFACE
    ${flags_${variant}} -ffp-contract=fast -fno-math-errno -fopenmp-simd -Wall -Wextra
    # GCC 12 warns falsely inside its own AVX-512 headers.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>
    # On ARM it notes how GCC 9 passed pairs, which matters only to code linked with that compiler's.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-psabi>
    # GCC otherwise stops to collect garbage long before memory is short.
    $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1000000>)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(settings_${variant} INTERFACE OpenMP::OpenMP_CXX)
  endif()
  if(TAILFOLIO_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(settings_${variant} INTERFACE ${sanitizers} -O1 -g1 -UNDEBUG)
    target_link_options(settings_${variant} INTERFACE ${sanitizers})
  endif()

  # The kernels are vectorised by hand and the bindings are glue: more would add only build time.
  # The bindings are the longest job, so they come first. The core links first, so its copies of
  # shared inline functions are the ones kept.
  add_library(bindings_${variant} OBJECT ${binding_units})
  # Without the second option GCC leaves the wide registers dirty, which slows the caller's own code.
  target_compile_options(bindings_${variant} PRIVATE
    -Og $<$<CXX_COMPILER_ID:GNU>:-fexpensive-optimizations>)
  target_compile_definitions(bindings_${variant} PRIVATE TAILFOLIO_MODULE=_${variant})
  target_link_libraries(bindings_${variant} PRIVATE settings_${variant} pybind11::module)
  pybind11_add_module(_${variant} NO_EXTRAS ${core_units})
  target_compile_options(_${variant} PRIVATE -O2)
  target_precompile_headers(_${variant} PRIVATE ${library_headers})
  target_link_libraries(_${variant} PRIVATE settings_${variant} bindings_${variant})
  set_target_properties(_${variant} bindings_${variant} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  install(TARGETS _${variant} LIBRARY DESTINATION tailfolio/_core)
endforeach()

Python_add_library(_cpu MODULE WITH_SOABI cpp/bindings/cpu.cpp)
target_include_directories(_cpu PRIVATE cpp)
install(TARGETS _cpu LIBRARY DESTINATION tailfolio/_core)
