#pragma once

#include <array>
#include <functional>
#include <memory>

#include "common/jet.hpp"
#include "moments/evaluator.hpp"

namespace tailfolio {

// The central moment of the given order, from v = w' S w and the exposures a = w'A and b = w'B.
using MomentPolynomial = std::function<Jet(int order, const Jet& v, const Jet& a, const Jet& b)>;

// Moments that depend on the weights through one quadratic form and two exposures only, as those
// of normal mixtures and of the skew-tail model do. The three arrays are borrowed.
std::unique_ptr<MomentEvaluator> polynomial_moments(const Matrix& s, const Vector& a,
                                                    const Vector& b, Orders orders,
                                                    MomentPolynomial polynomial);

}  // namespace tailfolio
