cmake_minimum_required(VERSION 3.18)
project(tailfolio LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)  # for clang-tidy
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "tailfolio's kernels use vector extensions: build with GCC or Clang")
endif()

set(all_variants baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  list(APPEND all_variants avx2 avx512)
endif()
set(TAILFOLIO_VARIANTS "${all_variants}" CACHE STRING "Instruction-set builds of the core")
set(TAILFOLIO_EIGEN_DIR "" CACHE PATH "A folder that holds Eigen/Core, in place of cmeel-eigen")
option(TAILFOLIO_OPENMP "Use OpenMP where the compiler has it" ON)
option(TAILFOLIO_UNITY "Compile the core as one unit, which is much faster from scratch" ON)
option(TAILFOLIO_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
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

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/cpp/bindings/[^/]*$")
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "/cpu\\.cpp$")

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

# Eigen fixes its vector width at compile time, so each variant is a whole copy of the core.
foreach(variant IN LISTS TAILFOLIO_VARIANTS)
  add_library(settings_${variant} INTERFACE)
  target_include_directories(settings_${variant} INTERFACE cpp)
  target_include_directories(settings_${variant} SYSTEM INTERFACE "${eigen_dir}")
  target_compile_definitions(settings_${variant} INTERFACE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
  target_compile_options(settings_${variant} INTERFACE
    ${flags_${variant}} -ffp-contract=fast -fno-math-errno -fopenmp-simd -Wall -Wextra
    # GCC 12 warns falsely inside its own AVX-512 headers.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(settings_${variant} INTERFACE OpenMP::OpenMP_CXX)
  endif()
  if(TAILFOLIO_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(settings_${variant} INTERFACE ${sanitizers} -O1 -g1 -UNDEBUG)
    target_link_options(settings_${variant} INTERFACE ${sanitizers})
  endif()

  # The kernels are vectorised by hand and the bindings are glue: more would add only build time.
  # The core links first, so its copies of shared inline functions are the ones kept.
  pybind11_add_module(_${variant} NO_EXTRAS ${core_sources})
  target_compile_options(_${variant} PRIVATE -O2)
  add_library(bindings_${variant} OBJECT ${binding_sources})
  target_compile_options(bindings_${variant} PRIVATE -Os)
  target_compile_definitions(bindings_${variant} PRIVATE TAILFOLIO_MODULE=_${variant})
  target_link_libraries(bindings_${variant} PRIVATE settings_${variant} pybind11::module)
  target_link_libraries(_${variant} PRIVATE settings_${variant} bindings_${variant})
  set_target_properties(_${variant} bindings_${variant} PROPERTIES
    UNITY_BUILD ${TAILFOLIO_UNITY} UNITY_BUILD_BATCH_SIZE 0 POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  install(TARGETS _${variant} LIBRARY DESTINATION tailfolio/_core)
endforeach()

pybind11_add_module(_cpu NO_EXTRAS cpp/bindings/cpu.cpp)
install(TARGETS _cpu LIBRARY DESTINATION tailfolio/_core)
