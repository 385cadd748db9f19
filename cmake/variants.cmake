# Sets `variants` to the instruction-set builds that TAILFOLIO_VARIANTS asks for.

set(flags_baseline "")
set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

set(all_variants baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  list(APPEND all_variants avx2 avx512)
endif()

if(TAILFOLIO_VARIANTS STREQUAL "all")
  set(variants ${all_variants})
elseif(TAILFOLIO_VARIANTS MATCHES "^(native|runnable)$")
  try_run(probe_status probe_built "${CMAKE_BINARY_DIR}/probe" "${CMAKE_CURRENT_LIST_DIR}/native.cpp"
          CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${PROJECT_SOURCE_DIR}/cpp" RUN_OUTPUT_VARIABLE probed)
  if(NOT probe_built OR NOT probe_status EQUAL 0)
    message(FATAL_ERROR "Could not ask this processor what it runs; "
                        "set TAILFOLIO_VARIANTS to all, or to some of: ${all_variants}")
  endif()
  separate_arguments(variants UNIX_COMMAND "${probed}")
  if(TAILFOLIO_VARIANTS STREQUAL "native")
    list(GET variants 0 variants)
  endif()
else()
  string(REPLACE "," ";" variants "${TAILFOLIO_VARIANTS}")
endif()

foreach(variant IN LISTS variants)
  if(NOT variant IN_LIST all_variants)
    message(FATAL_ERROR "TAILFOLIO_VARIANTS names '${variant}'; "
                        "choose all, native, runnable, or some of: ${all_variants}")
  endif()
endforeach()
message(STATUS "Builds of the core: ${variants}")
