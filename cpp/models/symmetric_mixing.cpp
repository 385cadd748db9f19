// A row's log-likelihood is log Z(lambda - N/2, chi + Q, psi) - log Z(lambda, chi, psi), with Z the
// GIG normaliser. Below, d = chi + Q, v = N/2 - lambda, w = E[1/G | Q] and g = E[G | Q].
#include "models/symmetric_mixing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "distributions/special.hpp"

namespace tailfolio {

SymmetricMixing::SymmetricMixing(Family family, Index assets, const Gig& law, double accuracy)
    : family_(family),
      half_assets_(static_cast<double>(assets) / 2),
      accuracy_(accuracy),
      law_(law),
      ratio_(half_assets_ + 0.5) {}

// With k the Bessel ratio at psi d, g = d k and w = 2 v / d + psi k. The first term of the
// likelihood has the slopes -w / 2 in chi and -g / 2 in psi, and Riccati's equation for k gives
//   dw/dpsi = dg/dchi = (w g - 1) / 2,   d dw/dchi = psi dw/dpsi - w,   psi dg/dpsi = d dg/dchi -
//   g.
// In the second term, Z(-1/2, chi, psi) = sqrt(2 pi / chi) exp(-sqrt(chi psi)).
bool SymmetricMixing::evaluate_nig(const Eigen::Ref<const Vector>& distances,
                                   const Vector& probabilities) {
  const double chi = law_.chi;
  const double psi = law_.psi;
  if (!ratio_.cover(chi * psi)) return false;
  const double* k = ratio_.evaluate(distances, chi, psi).data();
  const double* q = distances.data();
  const double* p = probabilities.data();
  double* weights = weights_.data();
  double* chi_slopes = chi_slopes_.data();
  double* psi_slopes = other_slopes_.data();
  const double twice_order = 2 * half_assets_ + 1;
  const double root = std::sqrt(psi / chi);
  const Index count = distances.size();
  // Near the Gaussian the two terms all but cancel, so the slopes are summed as differences.
  double w_gap = 0, g_gap = 0, w_chi = 0, w_psi = 0, g_psi = 0;
#pragma omp simd reduction(+ : w_gap, g_gap, w_chi, w_psi, g_psi)
  for (Index t = 0; t < count; ++t) {
    const double d = chi + q[t];
    const double inverse = 1 / d;
    const double g = d * k[t];
    const double w = twice_order * inverse + psi * k[t];
    const double cross = (w * g - 1) / 2;
    const double slope = (psi * cross - w) * inverse;
    weights[t] = w;
    chi_slopes[t] = slope;
    psi_slopes[t] = cross;
    w_gap += p[t] * (w - root);
    g_gap += p[t] * (g - 1 / root);
    w_chi += p[t] * slope;
    w_psi += p[t] * cross;
    g_psi += p[t] * (d * cross - g);
  }
  gradient_[1] = (1 / chi - w_gap) / 2;
  gradient_[2] = -g_gap / 2;
  hessian_(1, 1) = -(w_chi + (1 / chi + root / 2) / chi) / 2;
  hessian_(1, 2) = hessian_(2, 1) = (0.5 / (root * chi) - w_psi) / 2;
  hessian_(2, 2) = -(g_psi + 0.5 / root) / (2 * psi);
  return true;
}

// With a = -lambda, Z(lambda, chi, 0) = Gamma(a) (chi / 2)^-a, and w = 2 v / d.
void SymmetricMixing::evaluate_t(const Eigen::Ref<const Vector>& distances,
                                 const Vector& probabilities) {
  const double chi = law_.chi;
  const double a = -law_.lambda;
  const double v = a + half_assets_;
  const auto p = probabilities.head(distances.size());
  weights_ = ((distances.array() + chi) * (1 / chi)).log();
  const double mean_log = p.dot(weights_);
  other_slopes_ = -2 / (distances.array() + chi);
  weights_ = -v * other_slopes_;
  chi_slopes_ = 0.5 * weights_.cwiseProduct(other_slopes_);
  const double mean_weight = p.dot(weights_);
  const LogGamma prior = log_gamma(a);
  const LogGamma posterior = log_gamma(v);
  gradient_[0] = mean_log - (posterior.first - prior.first);
  gradient_[1] = a / chi - mean_weight / 2;
  hessian_(0, 0) = posterior.second - prior.second;
  hessian_(0, 1) = hessian_(1, 0) = mean_weight / (2 * v) - 1 / chi;
  hessian_(1, 1) = -p.dot(chi_slopes_) / 2 - a / square(chi);
}

// As w is -2 times the likelihood's slope in Q, a change dQ moves w by dQ dw/dchi, and the slope in
// any parameter by -dQ / 2 times w's own. The last Newton step left those slopes at zero. The error
// is below the square of the relative changes, and dQ / d is at most dQ w / N.
bool SymmetricMixing::follow(const Eigen::Ref<const Vector>& distances,
                             const Vector& probabilities) {
  if (!(square(drift_) < accuracy_)) return false;
  const Index count = distances.size();
  const double* q = distances.data();
  const double* p = probabilities.data();
  const double* chi_slopes = chi_slopes_.data();
  const double* other_slopes = other_slopes_.data();
  double* former = distances_.data();
  double* weights = weights_.data();
  double squares = 0, along_chi = 0, along_other = 0;
#pragma omp simd reduction(+ : squares, along_chi, along_other)
  for (Index t = 0; t < count; ++t) {
    const double change = q[t] - former[t];
    former[t] = q[t];
    squares += p[t] * square(change * weights[t]);
    along_chi += p[t] * change * chi_slopes[t];
    along_other += p[t] * change * other_slopes[t];
    weights[t] += change * chi_slopes[t];
  }
  gradient_[1] = -along_chi / 2;
  gradient_[family_ == Family::kT ? 0 : 2] = -along_other / 2;
  drift_ += std::sqrt(squares) / (2 * half_assets_);
  return square(drift_) < accuracy_;
}

bool SymmetricMixing::evaluate(const Eigen::Ref<const Vector>& distances,
                               const Vector& probabilities) {
  for (Vector* row : {&weights_, &chi_slopes_, &other_slopes_}) row->resize(distances.size());
  distances_ = distances;
  drift_ = 0;
  if (family_ == Family::kNig) return evaluate_nig(distances, probabilities);
  evaluate_t(distances, probabilities);
  return true;
}

bool SymmetricMixing::update(const Eigen::Ref<const Vector>& distances,
                             const Vector& probabilities) {
  constexpr int kMostRounds = 24;
  constexpr double kFlatSize = 1e4;  // beyond it, the curvature in the shape is lost in rounding
  constexpr double kLeeway = 4;      // on a small step, since the next update makes good its error
  movement_ = 0;
  for (int round = 0; round < kMostRounds; ++round) {
    const bool followed = round == 0 && follow(distances, probabilities);
    if (!followed && !evaluate(distances, probabilities)) return false;
    const LawChart here = chart();
    Eigen::Vector3d step;
    const double gain = here.propose(gradient_, hessian_, step);
    if (!std::isfinite(gain)) return false;
    if (gain > here.noise()) movement_ = std::max(movement_, std::sqrt(gain));
    // There only the slope's sign is of use: the law goes to its limit, or needs a search.
    if (here.size() > kFlatSize && step[0] != 0) {
      if (step[0] < 0) return false;
      law_ = here.lightest();
      continue;
    }
    const Gig former = std::exchange(law_, here.moved(step));
    if (!here.is_small(step / kLeeway)) continue;
    const double other = (law_.lambda - former.lambda) + (law_.psi - former.psi);  // one is fixed
    weights_ += (law_.chi - former.chi) * chi_slopes_ + other * other_slopes_;
    // A shape that rests on a limit keeps a slope, which `follow` would forget.
    drift_ += step[0] == 0 ? kInfinity : step.lpNorm<Eigen::Infinity>();
    return true;
  }
  return false;
}

// The root of Riccati's equation without its derivative, which is exact for the t.
double SymmetricMixing::rough_weight(double distance) const {
  const double d = law_.chi + distance;
  const double v = half_assets_ - law_.lambda;
  return (v + std::sqrt(square(v) + law_.psi * d)) / d;
}

}  // namespace tailfolio
