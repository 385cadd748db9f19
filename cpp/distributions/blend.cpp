#include "distributions/blend.hpp"

#include <utility>

namespace tailfolio {
namespace {

// A part is not asked for an order in which it has no share, as it may not have that moment.
class BlendedMoments final : public MomentEvaluator {
 public:
  using MomentEvaluator::MomentEvaluator;

  void add(const Distribution& part, const Eigen::Vector3d& shares, Orders orders) {
    const Orders needed{orders.second && shares[0] > 0, orders.third && shares[1] > 0,
                        orders.fourth && shares[2] > 0};
    if (needed.has(needed.highest())) parts_.push_back({part.moments(needed), shares});
  }

  void evaluate(const Vector& w) override {
    values_.setZero();
    gradients_.setZero();
    for (const auto& [moments, shares] : parts_) {
      moments->evaluate(w);
      for (Index k = 0; k < shares.size(); ++k) {
        values_[k] += shares[k] * moments->values()[k];
        gradients_.col(k) += shares[k] * moments->gradients().col(k);
      }
    }
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    for (const auto& [moments, shares] : parts_) {
      moments->add_curvature(mix.cwiseProduct(shares), curvature);
    }
  }

 private:
  struct Part {
    std::unique_ptr<MomentEvaluator> moments;
    Eigen::Vector3d shares;
  };

  std::vector<Part> parts_;
};

template <class Read>
Vector blended(const Distribution& base, const Distribution& other, double share,
               const Read& read) {
  if (share == 0 || share == 1) return read(share == 0 ? base : other);
  return (1 - share) * read(base) + share * read(other);
}

}  // namespace

BlendedDistribution::BlendedDistribution(DistributionPtr base, DistributionPtr other,
                                         Eigen::Vector3d shares)
    : base_(std::move(base)), other_(std::move(other)), shares_(std::move(shares)) {}

Vector BlendedDistribution::variances() const {
  return blended(*base_, *other_, shares_[0],
                 [](const Distribution& part) { return part.variances(); });
}

Vector BlendedDistribution::moment_batch(const MatrixView& portfolios, int order) const {
  return blended(*base_, *other_, shares_[order - 2],
                 [&](const Distribution& part) { return part.moment_batch(portfolios, order); });
}

std::unique_ptr<MomentEvaluator> BlendedDistribution::moments(Orders orders) const {
  auto moments = std::make_unique<BlendedMoments>(assets());
  moments->add(*base_, Eigen::Vector3d::Ones() - shares_, orders);
  moments->add(*other_, shares_, orders);
  return moments;
}

ShrunkDistribution::ShrunkDistribution(DistributionPtr base, DistributionPtr target,
                                       double intensity)
    : BlendedDistribution(std::move(base), std::move(target), {intensity, intensity, intensity}) {}

DistributionPtr ShrunkDistribution::marginal(const Indices& assets) const {
  const DistributionPtr base = base_->marginal(assets);
  const DistributionPtr target = other_->marginal(assets);
  return base && target ? std::make_shared<ShrunkDistribution>(base, target, shares_[0]) : nullptr;
}

DistributionPtr ShrunkDistribution::with_mean(const Vector& mean) const {
  return std::make_shared<ShrunkDistribution>(base_->with_mean(mean), other_, shares_[0]);
}

PriorDistribution::PriorDistribution(DistributionPtr stated, DistributionPtr sample, bool has_law)
    : BlendedDistribution(std::move(stated), std::move(sample), {0, 1, 1}), has_law_(has_law) {}

const EmpiricalDistribution* sample_of(const Distribution& distribution) {
  const auto* prior = dynamic_cast<const PriorDistribution*>(&distribution);
  return dynamic_cast<const EmpiricalDistribution*>(prior != nullptr ? &prior->sample()
                                                                     : &distribution);
}

}  // namespace tailfolio
