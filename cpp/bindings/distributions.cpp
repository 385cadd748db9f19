#include "bindings/bindings.hpp"
#include "distributions/affine.hpp"
#include "distributions/blend.hpp"
#include "distributions/comoments.hpp"
#include "distributions/empirical.hpp"
#include "distributions/factor.hpp"
#include "distributions/given_table.hpp"
#include "distributions/mixture.hpp"
#include "distributions/skew_tail.hpp"

namespace tailfolio {
namespace {

template <class Derived>
using Subclass = py::class_<Derived, Distribution, std::shared_ptr<Derived>>;

void bind_interface(py::module_& module) {
  py::class_<Distribution, DistributionPtr>(module, "Distribution", py::module_local())
      .def_property_readonly("assets", &Distribution::assets)
      .def("mean", &Distribution::mean)
      .def("variances", &Distribution::variances)
      .def("with_mean", &Distribution::with_mean)
      .def("has_law",
           [](const Distribution& self) { return released([&] { return self.has_law(); }); })
      .def("moment_batch",
           [](const Distribution& self, const MatrixView& portfolios, int order) {
             return released([&] { return self.moment_batch(portfolios, order); });
           })
      .def("moment_gradient",
           [](const Distribution& self, const Vector& w, int order) {
             return released([&]() -> Vector {
               const auto moments = self.moments(Orders::only(order));
               moments->evaluate(w);
               return moments->gradients().col(order - 2);
             });
           })
      .def("moment_hessian",
           [](const Distribution& self, const Vector& w, int order) {
             return released([&] { return self.moment_hessian(w, order); });
           })
      .def("fill_comoments", [](const Distribution& self, int order, Eigen::Ref<Vector> packed) {
        released([&] { self.fill_comoments(order, packed.data()); });
      });
}

void bind_mixture(py::module_& module) {
  Subclass<MixtureDistribution>(module, "Mixture", py::module_local())
      .def(py::init<Vector, Matrix>())
      .def(py::init(
          [](double lambda, double chi, double psi, Vector mu, Matrix sigma, Vector gamma) {
            return std::make_shared<MixtureDistribution>(Gig{lambda, chi, psi}, std::move(mu),
                                                         std::move(sigma), std::move(gamma));
          }))
      .def_property_readonly("mixing",
                             [](const MixtureDistribution& self) -> py::object {
                               const auto& law = self.mixing();
                               if (!law) return py::none();
                               return py::make_tuple(law->lambda, law->chi, law->psi);
                             })
      .def_property_readonly("mu", &MixtureDistribution::mu)
      .def_property_readonly("sigma", &MixtureDistribution::sigma)
      .def_property_readonly("gamma", &MixtureDistribution::gamma)
      .def("log_density", [](const MixtureDistribution& self, const MatrixView& points) {
        return released([&] { return self.log_density(points); });
      });
}

GivenTable given_table(const py::array_t<double>& table) {
  const auto has = [&](unsigned flag) {
    return (static_cast<unsigned>(table.flags()) & flag) != 0;
  };
  const bool by_row = !has(py::array::f_style);
  if (table.ndim() != 2 || (by_row && !has(py::array::c_style))) {
    throw py::value_error("the table must be a contiguous matrix");
  }
  return {table.data(), table.shape(0), table.shape(1), by_row};
}

void bind_tables(py::module_& module) {
  module.def("survey", [](const py::array_t<double>& table) {
    const GivenTable given = given_table(table);
    const TableSurvey found = released([&] { return survey(given); });
    return py::make_tuple(found.largest, found.has_positive_column, found.may_be_stale);
  });
  module.def("by_column", [](const py::array_t<double>& table) {
    const GivenTable given = given_table(table);
    py::array_t<double, py::array::f_style> copy({given.rows, given.cols});
    double* target = copy.mutable_data();
    released([&] { copy_columns(given, target, given.rows); });
    return copy;
  });
  py::class_<KeptSample>(module, "KeptSample", py::module_local())
      .def(py::init([](const py::array_t<double>& table, const Vector& weights) {
        const GivenTable given = given_table(table);
        return released([&] { return KeptSample(given, weights); });
      }))
      .def("law", &KeptSample::law)
      .def("table", [](const KeptSample& self) { return released([&] { return self.table(); }); });
}

}  // namespace

void bind_distributions(py::module_ module) {
  bind_interface(module);
  bind_tables(module);
  bind_mixture(module);
  Subclass<EmpiricalDistribution>(module, "Empirical", py::module_local())
      .def(py::init([](const MatrixView& returns, const Vector& weights) {
             return released(
                 [&] { return std::make_shared<EmpiricalDistribution>(returns, weights); });
           }),
           py::arg("returns"), py::arg("weights") = Vector());
  using Packed = py::array_t<double, py::array::c_style>;
  Subclass<ComomentDistribution>(module, "Comoments", py::module_local())
      .def(py::init([](Vector mean, Matrix covariance, const Packed& third, const Packed& fourth,
                       bool from_law) {
             return std::make_shared<ComomentDistribution>(std::move(mean), std::move(covariance),
                                                           third.data(), fourth.data(), from_law);
           }),
           py::arg(), py::arg(), py::arg().noconvert(), py::arg().noconvert(), py::arg(),
           py::keep_alive<1, 4>(), py::keep_alive<1, 5>());
  Subclass<FactorDistribution>(module, "Factor", py::module_local())
      .def(py::init<Vector, Matrix, DistributionPtr, Matrix>(), py::keep_alive<1, 4>())
      .def_property_readonly("loadings", &FactorDistribution::loadings)
      .def_property_readonly("residuals", &FactorDistribution::residuals);
  Subclass<SkewTailDistribution>(module, "SkewTail", py::module_local())
      .def(py::init<Vector, Matrix, Vector, Vector, double, double>());
  module.def("shrunk",
             [](const DistributionPtr& base, const DistributionPtr& target,
                double intensity) -> DistributionPtr {
               return std::make_shared<ShrunkDistribution>(base, target, intensity);
             });
  module.def("prior",
             [](const DistributionPtr& stated, const DistributionPtr& sample,
                bool has_law) -> DistributionPtr {
               return std::make_shared<PriorDistribution>(stated, sample, has_law);
             });
  module.def("affine_image", &affine_image);
}

}  // namespace tailfolio
