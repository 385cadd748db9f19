#include "distributions/affine.hpp"

#include "common/linalg.hpp"
#include "distributions/empirical.hpp"
#include "distributions/factor.hpp"
#include "distributions/mixture.hpp"

namespace tailfolio {

DistributionPtr affine_image(const DistributionPtr& law, const Matrix& map, const Vector& mean) {
  const Matrix transposed = map.transpose();
  Matrix product;
  if (const auto* sample = dynamic_cast<const EmpiricalDistribution*>(law.get())) {
    multiply(sample->centred().padded().topRows(sample->centred().rows()), transposed, product);
    return EmpiricalDistribution(product, sample->weights()).with_mean(mean);
  }
  if (const auto* mixture = dynamic_cast<const MixtureDistribution*>(law.get())) {
    Matrix sigma;
    multiply(mixture->sigma(), transposed, product);
    multiply(map, product, sigma);
    mirror_lower(sigma);
    const auto& mixing = mixture->mixing();
    if (!mixing) return std::make_shared<MixtureDistribution>(mean, std::move(sigma));
    multiply(map, mixture->gamma(), product);
    return MixtureDistribution(*mixing, mean, std::move(sigma), product.col(0)).with_mean(mean);
  }
  return std::make_shared<FactorDistribution>(mean, map, law, Matrix::Zero(mean.size(), 3));
}

}  // namespace tailfolio
