# Groups source files into units of compilation.
#
# Most of the compiler's time goes to Eigen's and the standard library's templates, which every unit
# instantiates anew. So a unit for each file is slow from scratch, while one unit for everything
# keeps to one processor and is slow after an edit. A folder lies between, and its files share most
# of their templates.

# Appends to the list `out` units that include `sources`, each of about `most_bytes` at most. An
# entry is "bytes|path", so that the caller can start the longest jobs first.
function(add_units out name most_bytes sources)
  set(total 0)
  foreach(source IN LISTS sources)
    file(SIZE "${PROJECT_SOURCE_DIR}/cpp/${source}" bytes_${source})
    math(EXPR total "${total} + ${bytes_${source}}")
  endforeach()
  math(EXPR count "(${total} + ${most_bytes} - 1) / ${most_bytes}")

  set(parts "")
  set(before 0)
  foreach(source IN LISTS sources)
    # Equal parts, with each file in the part that holds its middle byte.
    math(EXPR part "1 + (${before} + ${bytes_${source}} / 2) * ${count} / (${total} + 1)")
    math(EXPR before "${before} + ${bytes_${source}}")
    math(EXPR size_${part} "${size_${part}} + ${bytes_${source}}")
    string(APPEND text_${part} "#include \"${source}\"\n")
    list(APPEND parts ${part})
  endforeach()
  list(REMOVE_DUPLICATES parts)

  foreach(part IN LISTS parts)
    set(unit "${CMAKE_BINARY_DIR}/units/${name}_${part}.cpp")
    file(CONFIGURE OUTPUT "${unit}" CONTENT "${text_${part}}")  # untouched if it is the same
    list(APPEND ${out} "${size_${part}}|${unit}")
  endforeach()
  set(${out} "${${out}}" PARENT_SCOPE)
endfunction()

# Sets `out` to the files to compile for `sources`, which are relative to cpp/, largest first.
function(group_by_folder out most_bytes sources)
  if(NOT TAILFOLIO_UNITY)
    list(TRANSFORM sources PREPEND "${PROJECT_SOURCE_DIR}/cpp/")
    set(${out} "${sources}" PARENT_SCOPE)
    return()
  endif()
  list(TRANSFORM sources REPLACE "/.*" "" OUTPUT_VARIABLE folders)
  list(REMOVE_DUPLICATES folders)
  set(units "")
  foreach(folder IN LISTS folders)
    set(members ${sources})
    list(FILTER members INCLUDE REGEX "^${folder}(/|$)")
    add_units(units ${folder} ${most_bytes} "${members}")
  endforeach()
  list(SORT units COMPARE NATURAL ORDER DESCENDING)
  list(TRANSFORM units REPLACE "^[0-9]+\\|" "")
  set(${out} "${units}" PARENT_SCOPE)
endfunction()
