#include "models/gaussian.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "common/linalg.hpp"
#include "distributions/mixture.hpp"
#include "models/weights.hpp"

namespace tailfolio {
namespace {

// Keeps weighted sums over the window of d, d d' and, for shrinkage, q d and q^2, where
// d = x - origin and q = |d|^2.
class GaussianModel final : public Model {
 public:
  explicit GaussianModel(bool shrinks) : shrinks_(shrinks) {}

  Fit fit(const Window& window) override {
    const double total = total_weight(window);
    if (window.assets != assets_ || !slide(window, total)) rebuild(window, total);
    rows_ = window.rows;
    weights_ = window.weights;
    const Vector shift = sums_ / total;
    Matrix covariance = products_ / total;
    for (Index j = 0; j < shift.size(); ++j) covariance.col(j) -= shift[j] * shift;
    if (shrinks_) shrink(shift, total, effective_rows(window), covariance);
    return {std::make_shared<MixtureDistribution>(origin_ + shift, std::move(covariance))};
  }
  std::unique_ptr<Model> fresh() const override {
    return std::make_unique<GaussianModel>(shrinks_);
  }

 private:
  static constexpr Index kRowsPerChange = 16;      // with fewer, rebuilding is faster
  static constexpr double kLeastRemaining = 0.02;  // of a volume, or too many digits have cancelled
  static constexpr double kSameDecay = 1e-13;

  void rebuild(const Window& window, double total) {
    assets_ = window.assets;
    centred_.assign_centred(window.returns, window.rows, assets_, origin_, window.weights);
    centred_.second_moments(products_);
    products_ *= total;
    sums_.setZero(origin_.size());
    volume_ = products_.diagonal();
    cubics_.setZero(origin_.size());
    if (!shrinks_) return;
    Vector q = Vector::Zero(centred_.padded_rows());
    for (Index j = 0; j < centred_.cols(); ++j) q += centred_.padded().col(j).cwiseAbs2();
    const Vector weighted = total * centred_.probabilities().cwiseProduct(q);
    centred_.multiply_transposed(weighted, cubics_);
    quartic_ = quartic_volume_ = weighted.dot(q);
  }

  // False if the sums must be rebuilt.
  bool slide(const Window& window, double total) {
    changed_.clear();
    std::set_symmetric_difference(rows_.begin(), rows_.end(), window.rows.begin(),
                                  window.rows.end(), std::back_inserter(changed_));
    if (length(changed_) * kRowsPerChange > length(window.rows)) return false;
    const double decay = common_decay(window);
    if (decay == 0) return false;
    if (decay != 1) {
      products_ *= decay;
      for (Vector* sums : {&sums_, &cubics_, &volume_}) *sums *= decay;
      quartic_ *= decay;
      quartic_volume_ *= decay;
    }
    row_.resize(origin_.size());
    for (const Index t : changed_) {
      for (Index j = 0; j < row_.size(); ++j) row_[j] = window.returns(t, assets_[j]) - origin_[j];
      add_row(weight_of(t, window.rows, window.weights) - decay * weight_of(t, rows_, weights_));
    }
    return quartic_ >= kLeastRemaining * quartic_volume_ &&
           (products_.diagonal().array() - sums_.array().square() / total >
            kLeastRemaining * volume_.array())
               .all();
  }

  // The one factor by which the weights of the rows that stay have changed, or else zero.
  double common_decay(const Window& window) const {
    if (weights_.size() == 0 || window.weights.size() == 0) {
      return weights_.size() == window.weights.size() ? 1 : 0;
    }
    double decay = 0;
    for (Index old = 0, now = 0; old < weights_.size() && now < window.weights.size();) {
      if (rows_[old] != window.rows[now]) {
        ++(rows_[old] < window.rows[now] ? old : now);
        continue;
      }
      const double ratio = window.weights[now++] / weights_[old++];
      if (decay == 0) decay = ratio;
      if (std::abs(ratio - decay) > kSameDecay * decay) return 0;
    }
    return decay;
  }

  static double weight_of(Index row, const Indices& rows, const Vector& weights) {
    const auto place = std::lower_bound(rows.begin(), rows.end(), row);
    if (place == rows.end() || *place != row) return 0;
    return weights.size() > 0 ? weights[place - rows.begin()] : 1;
  }

  void add_row(double weight) {
    for (Index j = 0; j < row_.size(); ++j) products_.col(j) += weight * row_[j] * row_;
    sums_ += weight * row_;
    volume_ += std::abs(weight) * row_.cwiseAbs2();
    if (!shrinks_) return;
    const double q = row_.squaredNorm();
    cubics_ += weight * q * row_;
    quartic_ += weight * q * q;
    quartic_volume_ += std::abs(weight) * q * q;
  }

  // The intensity is the covariance's sampling error (E|x - mean|^4 - |S|^2) / rows, as a share of
  // its distance |S - level I|^2 from the target.
  void shrink(const Vector& shift, double total, double rows, Matrix& covariance) {
    const double trace = covariance.trace();
    const double level = trace / static_cast<double>(shift.size());
    const double size = covariance.squaredNorm();
    const double distance = size - level * trace;
    if (!(distance > 0)) return;
    row_.resize(shift.size());
    multiply_symmetric(covariance, shift, row_);
    const double offset = shift.squaredNorm();
    const double fourth = (quartic_ - 4 * cubics_.dot(shift)) / total + 4 * row_.dot(shift) +
                          offset * (2 * trace + 3 * offset);
    const double intensity = std::clamp((fourth - size) / (rows * distance), 0.0, 1.0);
    covariance *= 1 - intensity;
    for (Index j = 0; j < shift.size(); ++j) covariance(j, j) += intensity * level;
  }

  bool shrinks_;
  Indices assets_, rows_, changed_;
  Panel centred_;
  Vector weights_, origin_, row_;
  Vector sums_, cubics_;
  Matrix products_;
  double quartic_ = 0;
  // All the squares and fourth powers ever added or taken away, which set the rounding error.
  Vector volume_;
  double quartic_volume_ = 0;
};

}  // namespace

ModelPtr gaussian_model() { return std::make_shared<GaussianModel>(false); }
ModelPtr ledoit_wolf_model() { return std::make_shared<GaussianModel>(true); }

}  // namespace tailfolio
