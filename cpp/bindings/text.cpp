#include "bindings/text.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "bindings/decimals.hpp"

namespace tailfolio {
namespace {

using Positions = py::array_t<Index, py::array::c_style | py::array::forcecast>;
using RowMajorTable = py::array_t<double, py::array::c_style | py::array::forcecast>;
constexpr Index kTextCellsATask = 4096;

// Calls visit(task, begin, end) on threads, for runs of rows that have `width` cells each.
void for_runs_of_rows(Index rows, Index width,
                      const std::function<void(Index, Index, Index)>& visit) {
  const Index run = kTextCellsATask / std::max<Index>(width, 1) + 1;
  const Released scope;
  parallel_for((rows + run - 1) / run, true,
               [&](Index task) { visit(task, task * run, std::min((task + 1) * run, rows)); });
}

// One column of the chosen lines; empty where a line is too short.
py::list column_cells(const py::list& lines, const Positions& rows, Index column,
                      const py::str& joint) {
  py::list cells(rows.size());
  const auto step = static_cast<Index>(py::len(joint));
  for (Index k = 0; k < rows.size(); ++k) {
    const py::str line = lines[rows.data()[k]];
    const Index size = PyUnicode_GET_LENGTH(line.ptr());
    Index begin = 0;
    Index end = -step;
    for (Index j = 0; j <= column; ++j) {
      begin = std::min(end + step, size);
      end = PyUnicode_Find(line.ptr(), joint.ptr(), begin, size, 1);
      if (end < 0) end = size;
    }
    PyObject* cell = PyUnicode_Substring(line.ptr(), begin, end);
    if (cell == nullptr) throw py::error_already_set();
    PyList_SET_ITEM(cells.ptr(), k, cell);
  }
  return cells;
}

// False if the line is too short, or one of its chosen cells is no bare number.
bool read_line(std::string_view line, std::string_view joint, char mark, const Indices& columns,
               std::vector<std::string_view>& cells, double* numbers) {
  std::size_t begin = 0;
  for (std::string_view& cell : cells) {
    if (begin > line.size()) return false;
    const std::size_t end = std::min(line.find(joint, begin), line.size());
    cell = line.substr(begin, end - begin);
    begin = end + joint.size();
  }
  for (const Index column : columns) {
    const std::optional<double> number = read_decimal(cells[column], mark);
    if (!number) return false;
    *numbers++ = *number;
  }
  return true;
}

// The chosen cells, or None unless each is a bare number or empty.
py::object bare_numbers(const py::list& lines, const Positions& rows, const Indices& columns,
                        const std::string& joint, char mark) {
  std::vector<std::string_view> texts;
  for (Index k = 0; k < rows.size(); ++k) {
    Py_ssize_t size = 0;
    const char* text = PyUnicode_AsUTF8AndSize(lines[rows.data()[k]].ptr(), &size);
    if (text == nullptr) {  // a lone surrogate
      PyErr_Clear();
      return py::none();
    }
    texts.emplace_back(text, size);
  }
  const Index width = length(columns);
  const Index reach = width == 0 ? 0 : *std::max_element(columns.begin(), columns.end()) + 1;
  RowMajorTable table({length(texts), width});
  double* numbers = table.mutable_data();
  std::atomic<bool> is_bare{true};
  for_runs_of_rows(length(texts), reach, [&](Index, Index begin, Index end) {
    std::vector<std::string_view> cells(reach);
    for (Index k = begin; k < end && is_bare; ++k) {
      if (!read_line(texts[k], joint, mark, columns, cells, numbers + k * width)) is_bare = false;
    }
  });
  return is_bare ? py::object(table) : py::none();
}

// Lines of CSV: the `labels` that a row of `codes` picks, and then its numbers. NaN is left empty.
py::list csv_rows(const std::vector<std::string>& labels, const Positions& codes,
                  const RowMajorTable& numbers) {
  const Index rows = numbers.shape(0);
  const Index depth = codes.shape(1);
  const Index width = numbers.shape(1);
  const Index* const code = codes.data();
  const double* const number = numbers.data();
  std::vector<std::string> parts(rows * (width + 1) / kTextCellsATask + 1);
  for_runs_of_rows(rows, width, [&](Index task, Index begin, Index end) {
    std::string text;
    for (Index k = begin; k < end; ++k) {
      for (Index j = k * depth; j < (k + 1) * depth; ++j) text.append(labels.at(code[j])) += ',';
      for (Index j = k * width; j < (k + 1) * width; ++j) {
        if (!std::isnan(number[j])) write_decimal(number[j], text);
        text += ',';
      }
      text.back() = '\n';
    }
    parts[task] = std::move(text);
  });
  py::list pieces;
  for (std::string& part : parts) pieces.append(py::str(std::exchange(part, {})));
  return pieces;
}

}  // namespace

void bind_text(py::module_ module) {
  module.def("column_cells", &column_cells);
  module.def("bare_numbers", &bare_numbers);
  module.def("csv_rows", &csv_rows);
}

}  // namespace tailfolio
