cmake_minimum_required(VERSION 3.18)
project(tailfolio LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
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
option(TAILFOLIO_UNITY "Compile each folder as one unit, which is faster from scratch" ON)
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

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER sources EXCLUDE REGEX "bindings/cpu\\.cpp$")
foreach(source IN LISTS sources)
  get_filename_component(folder "${source}" DIRECTORY)
  get_filename_component(folder "${folder}" NAME)
  set_source_files_properties("${source}" PROPERTIES UNITY_GROUP "${folder}")
endforeach()

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

# Eigen fixes its vector width at compile time, so each variant is a whole copy of the core.
foreach(variant IN LISTS TAILFOLIO_VARIANTS)
  set(target _${variant})
  pybind11_add_module(${target} NO_EXTRAS ${sources})
  target_include_directories(${target} PRIVATE cpp)
  target_include_directories(${target} SYSTEM PRIVATE "${eigen_dir}")
  target_compile_definitions(${target} PRIVATE
    TAILFOLIO_MODULE=${target} EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
  target_compile_options(${target} PRIVATE
    # The kernels are vectorised by hand, so -O3 adds only build time.
    -O2 ${flags_${variant}} -ffp-contract=fast -fno-math-errno -fopenmp-simd -Wall -Wextra
    # GCC 12 warns falsely inside its own AVX-512 headers.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  set_target_properties(${target} PROPERTIES
    UNITY_BUILD ${TAILFOLIO_UNITY} UNITY_BUILD_MODE GROUP VISIBILITY_INLINES_HIDDEN ON)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(${target} PRIVATE OpenMP::OpenMP_CXX)
  endif()
  if(TAILFOLIO_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${target} PRIVATE ${sanitizers} -O1 -g1 -UNDEBUG)
    target_link_options(${target} PRIVATE ${sanitizers})
  endif()
  install(TARGETS ${target} LIBRARY DESTINATION tailfolio/_core)
endforeach()

pybind11_add_module(_cpu NO_EXTRAS cpp/bindings/cpu.cpp)
install(TARGETS _cpu LIBRARY DESTINATION tailfolio/_core)
