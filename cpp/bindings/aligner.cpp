// The usual limits of an account, read straight from Python's objects. In Python, aligning and
// checking them takes about as long as solving the account, and cannot use threads.
//
// Only sound input in a common form is taken. For anything else a method returns false, and the
// constraint's own Python code then aligns it, or says what is wrong.
#include "bindings/aligner.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <map>
#include <utility>

#include "strategies/mandate.hpp"

namespace tailfolio {
namespace {

using PlainArray = py::array_t<double, py::array::c_style>;
using Labels = std::vector<PyObject*>;
constexpr double kUnstated = std::numeric_limits<double>::quiet_NaN();

bool read_number(PyObject* given, double& number) {
  if (PyFloat_Check(given)) {
    number = PyFloat_AS_DOUBLE(given);
    return !std::isnan(number);
  }
  if (!PyLong_Check(given) || PyBool_Check(given)) return false;
  int overflow = 0;
  number = static_cast<double>(PyLong_AsLongLongAndOverflow(given, &overflow));
  return overflow == 0;
}

PyObject* look_up(py::handle mapping, PyObject* key) {
  PyObject* found = PyDict_GetItemWithError(mapping.ptr(), key);
  if (found == nullptr && PyErr_Occurred() != nullptr) throw py::error_already_set();
  return found;
}

class Aligner {
 public:
  // `plain` turns a Series into a dict and other sequences into lists, or gives None. `title` names
  // a group in messages, or gives None for a label that means no group.
  Aligner(Mandate house, py::tuple keys, py::object plain, py::object title)
      : house_(std::move(house)),
        keys_(std::move(keys)),
        plain_(std::move(plain)),
        title_(std::move(title)) {
    for (const py::handle key : keys_) {
      places_[key] = table_.size();
      table_.push_back(key.ptr());
    }
    last_seen_.assign(table_.size(), 0);
  }

  // Turns to the account with these assets, and gives their places in the table. None if one of
  // them is unknown or repeated.
  py::object locate(const py::list& keys) {
    py::list places(keys.size());
    positions_.clear();
    assets_.clear();
    ++account_;
    for (Index i = 0; i < length(places); ++i) {
      PyObject* place = look_up(places_, keys[i].ptr());
      if (place == nullptr) return py::none();
      const Index position = PyLong_AsSsize_t(place);
      if (std::exchange(last_seen_[position], account_) == account_) return py::none();
      positions_.push_back(position);
      assets_.push_back(table_[position]);
      PyList_SET_ITEM(places.ptr(), i, Py_NewRef(place));
    }
    return std::move(places);
  }

  // Begins the mandate of the account that was just located.
  std::shared_ptr<Mandate> open() {
    mandate_ = std::make_shared<Mandate>(house_.restricted(positions_, {}));
    return mandate_;
  }

  bool add_bounds(const py::object& low, const py::object& high) {
    return read_range(low, high, assets_, kUnstated) &&
           succeeds([&] { mandate_->add_bounds(lower_, upper_); });
  }

  bool add_turnover(const py::object& most, const py::object& held, int policy) {
    double limit = 0;
    Vector previous;
    if (!read_number(most.ptr(), limit) || limit < 0) return false;
    if (!read_numbers(held, assets_, 0, previous) || !previous.allFinite()) return false;
    return succeeds(
        [&] { mandate_->add_turnover(previous, limit, {}, static_cast<OnConflict>(policy)); });
  }

  bool add_groups(const py::object& given, const py::object& low, const py::object& high) {
    const Grouping* grouping = find_grouping(given);
    if (grouping == nullptr || !read_range(low, high, grouping->labels, kInfinity)) return false;
    const bool is_shared = grouping != &own_;
    const Index count = length(assets_);
    std::vector<Vector> members(lower_.size());
    for (Index i = 0; i < count; ++i) {
      const Index g = grouping->group[is_shared ? positions_[i] : i];
      if (g < 0) continue;
      if (members[g].size() == 0) members[g].setZero(count);
      members[g][i] = 1;
    }
    auto& rows = mandate_->limits.rows;
    rows.reserve(rows.size() + members.size());
    std::array<char, 64> range{};
    for (Index g = 0; g < lower_.size(); ++g) {
      if (g == 0 || lower_[g] != lower_[g - 1] || upper_[g] != upper_[g - 1]) {
        std::snprintf(range.data(), range.size(), " (from %g to %g)", lower_[g], upper_[g]);
      }
      if (members[g].size() == 0 || (lower_[g] == -kInfinity && upper_[g] == kInfinity)) continue;
      std::string name;
      name.reserve(titles_[grouping->ids[g]].size() + std::strlen(range.data()));
      name.append(titles_[grouping->ids[g]]).append(range.data());
      rows.push_back({std::move(members[g]), lower_[g], upper_[g], std::move(name)});
    }
    return true;
  }

 private:
  // Each asset's group, or -1, and the groups in order of first appearance.
  struct Grouping {
    Indices group, ids;
    Labels labels;
    py::object given, members;  // which keep the labels alive
  };

  template <class Step>
  static bool succeeds(const Step& step) {
    try {
      step();
    } catch (const Error&) {
      return false;
    }
    return true;
  }

  py::object as_plain(const py::object& given) const {
    return PyDict_CheckExact(given.ptr()) || PyList_CheckExact(given.ptr()) ? given : plain_(given);
  }

  // The entry of a list or a dict for each label, or null where a dict has none. False unless that
  // accounts for every entry.
  static bool read_entries(const py::object& plain, const Labels& labels, Labels& entries) {
    const bool is_list = PyList_CheckExact(plain.ptr());
    if (plain.is_none() || (is_list && py::len(plain) != labels.size())) return false;
    entries.clear();
    for (Index i = 0; i < length(labels); ++i) {
      entries.push_back(is_list ? PyList_GET_ITEM(plain.ptr(), i) : look_up(plain, labels[i]));
    }
    return py::len(plain) + std::count(entries.begin(), entries.end(), nullptr) == labels.size();
  }

  bool read_numbers(const py::object& given, const Labels& labels, double missing, Vector& values) {
    if (double number = 0; read_number(given.ptr(), number)) {
      values.setConstant(length(labels), number);
      return true;
    }
    // Not a subclass, since a masked array hides some of its numbers.
    if (Py_TYPE(given.ptr()) == array_type_ && py::isinstance<PlainArray>(given)) {
      const auto array = py::reinterpret_borrow<PlainArray>(given);
      if (array.ndim() != 1 || array.size() != length(labels)) return false;
      values.resize(array.size());
      std::copy_n(array.data(), array.size(), values.data());
      return std::none_of(array.data(), array.data() + array.size(),
                          [](double number) { return std::isnan(number); });
    }
    const py::object plain = as_plain(given);
    if (!read_entries(plain, labels, entries_)) return false;
    values.setConstant(length(labels), missing);
    for (Index i = 0; i < values.size(); ++i) {
      if (entries_[i] != nullptr && !read_number(entries_[i], values[i])) return false;
    }
    return true;
  }

  // Into lower_ and upper_. A name that is left out gets `missing`, with the sign of its side.
  bool read_range(const py::object& low, const py::object& high, const Labels& labels,
                  double missing) {
    lower_.setConstant(length(labels), -kInfinity);
    upper_.setConstant(length(labels), kInfinity);
    if (!low.is_none() && !read_numbers(low, labels, -missing, lower_)) return false;
    if (!high.is_none() && !read_numbers(high, labels, missing, upper_)) return false;
    for (Index i = 0; i < lower_.size(); ++i) {
      if (lower_[i] > upper_[i] || lower_[i] == kInfinity || upper_[i] == -kInfinity) return false;
    }
    return true;
  }

  // A mapping of more assets than the account has is aligned with the table, and only once.
  const Grouping* find_grouping(const py::object& given) {
    const auto known = shared_.find(given.ptr());
    const bool is_known = known != shared_.end();
    const py::object members = is_known ? known->second.members : as_plain(given);
    const bool is_wider = PyDict_CheckExact(members.ptr()) && py::len(members) > assets_.size();
    if (is_wider && is_known) return &known->second;
    if (!read_entries(members, is_wider ? table_ : assets_, entries_)) return nullptr;
    own_ = {{}, {}, {}, given, members};
    for (PyObject* label : entries_) {
      if (label != nullptr && Py_TYPE(label)->tp_hash == PyObject_HashNotImplemented)
        return nullptr;
      const Index id = label == nullptr ? -1 : group_id(label);
      const Index place = std::find(own_.ids.begin(), own_.ids.end(), id) - own_.ids.begin();
      own_.group.push_back(id < 0 ? -1 : place);
      if (id < 0 || place < length(own_.ids)) continue;
      own_.ids.push_back(id);
      own_.labels.push_back(label);
    }
    return is_wider ? &(shared_[given.ptr()] = own_) : &own_;
  }

  // Its place in titles_, or -1.
  Index group_id(PyObject* label) {
    if (PyObject* id = look_up(ids_, label)) return PyLong_AsSsize_t(id);
    const py::object title = title_(py::handle(label));
    const Index id = title.is_none() ? -1 : length(titles_);
    if (id >= 0) titles_.push_back(title.cast<std::string>());
    ids_[label] = id;
    return id;
  }

  Mandate house_;
  py::tuple keys_;
  py::object plain_, title_;
  PyTypeObject* array_type_ = Py_TYPE(PlainArray().ptr());
  py::dict places_, ids_;
  std::vector<std::string> titles_;
  std::map<PyObject*, Grouping> shared_;
  Labels table_, assets_, entries_;
  Indices positions_;
  Indices last_seen_;  // by asset of the table, the last account that had it
  Index account_ = 0;
  std::shared_ptr<Mandate> mandate_;
  Grouping own_;
  Vector lower_, upper_;
};

}  // namespace

void bind_aligner(py::module_& module) {
  py::class_<Aligner>(module, "Aligner", py::module_local())
      .def(py::init<Mandate, py::tuple, py::object, py::object>())
      .def("locate", &Aligner::locate)
      .def("open", &Aligner::open)
      .def("add_bounds", &Aligner::add_bounds)
      .def("add_turnover", &Aligner::add_turnover)
      .def("add_groups", &Aligner::add_groups);
}

}  // namespace tailfolio
