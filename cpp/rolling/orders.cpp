#include "rolling/orders.hpp"

#include <algorithm>

#include "common/parallel.hpp"
#include "common/random.hpp"
#include "rolling/lot_beam.hpp"

namespace tailfolio {
namespace {

struct OrderSettings {
  // Under a metric any asset can hedge another's rounding, so the first sweep takes them together.
  static constexpr Index kGroup = 32, kFirstGroup = 1000;
  static constexpr Index kMostSweeps = 24;
  // Searches of one asset over all sweeps, though one sweep is always completed.
  static constexpr Index kMostVisits = 3000;
  // The beam's width is this over the number of assets, within limits.
  static constexpr Index kBeamWork = 4000, kNarrowest = 16, kWidest = 1000;
  // A sweep that gains less than this share of the squared deviation is idle.
  static constexpr double kNegligible = 1e-3;
  static constexpr Index kIdleSweeps = 4;
  // With more assets than this, an answer within that share of the dual bound is good enough.
  static constexpr Index kFew = 16;
  // The price of cash is sought between these multiples of the metric's diagonal, to this accuracy.
  static constexpr double kCheapest = 1e-18, kDearest = 1e9, kPriceAccuracy = 1e-7;
};

class OrderSearch {
 public:
  OrderSearch(std::vector<Position> book, double cash, const MatrixView& metric)
      : book_(std::move(book)),
        cash_(cash),
        metric_(metric),
        orders_(length(book_)),
        slope_(length(book_)),
        regrets_(book_.size()),
        dual_{0, regrets_} {}

  // Returns what is lacking after every possible sale.
  double run() {
    const double lacking = price_cash();
    if (lacking == 0) descend();
    return lacking;
  }

  const Vector& orders() const { return orders_; }

 private:
  bool is_euclidean() const { return metric_.size() == 0; }
  double scale(Index i) const { return is_euclidean() ? 1 : metric_(i, i); }

  double spare() const {
    double spent = 0;
    for (Index i = 0; i < orders_.size(); ++i) spent += book_[i].spend(orders_[i]);
    return cash_ - spent;
  }

  // The asset minimises scale d^2 + price x spending; its regret is what its second choice would
  // add.
  void respond(Index i, double price) {
    const Position& asset = book_[i];
    double least = kInfinity;
    double second = kInfinity;
    const auto consider = [&](double order) {
      if (least < kInfinity && order == orders_[i]) return;
      const double cost =
          scale(i) * square(asset.deviation(order)) + price * asset.spend(order) / asset.value;
      second = std::min(second, std::max(cost, least));
      if (cost < least) orders_[i] = order;
      least = std::min(least, cost);
    };
    for (const double order : asset.landmarks) consider(order);
    for (const double side : {1 + asset.fee_rate, 1 - asset.fee_rate}) {
      const double change = -asset.deviation(0) - price * side / (2 * scale(i));
      const double below = std::floor(change * asset.value / (asset.lot * asset.price));
      consider(asset.allowed(below));
      consider(asset.allowed(below + 1));
    }
    const double chosen = std::rint(orders_[i] / asset.lot);
    consider(asset.allowed(chosen - 1));
    consider(asset.allowed(chosen + 1));
    dual_.least[i] = least;
    regrets_[i] = second - least;
  }

  // Whether all the orders keep within the cash, once these assets have responded to the price.
  bool is_affordable(double price, const Indices& assets) {
    dual_.price = price;
    for (const Index i : assets) respond(i, price);
    return spare() >= 0;
  }

  // Responds to the lowest price that keeps within the cash.
  double price_cash() {
    const Indices all = all_indices(orders_.size());
    if (is_affordable(0, all)) return 0;
    Vector at_low = orders_;
    double low = kInfinity;
    double high = 0;
    for (Index i = 0; i < orders_.size(); ++i) {
      low = std::min(low, OrderSettings::kCheapest * scale(i));
      high = std::max(high, OrderSettings::kDearest * scale(i));
    }
    if (!is_affordable(high, all)) return -spare();
    // Each choice's cost is linear in the price, so one that is best at both ends is best between.
    Vector at_high = orders_;
    Indices open = all;
    const auto is_settled = [&](Index i) { return at_low[i] == at_high[i]; };
    while (high > low * (1 + OrderSettings::kPriceAccuracy)) {
      open.erase(std::remove_if(open.begin(), open.end(), is_settled), open.end());
      const double middle = std::sqrt(low * high);
      const bool is_enough = is_affordable(middle, open);
      (is_enough ? high : low) = middle;
      (is_enough ? at_high : at_low) = orders_;
    }
    // Rounding may break a tie the other way, so the orders that were seen to be affordable stand.
    if (!is_affordable(high, all)) orders_ = at_high;
    return 0;
  }

  void shift_slope(Index asset, double step) {
    if (is_euclidean()) {
      slope_[asset] += step;
    } else if (step != 0) {
      const double* column = metric_.col(asset).data();
      for (Index i = 0; i < slope_.size(); ++i) slope_[i] += step * column[i];
    }
  }

  double improve(LotBeam& beam, const Indices& group) {
    const Vector before = gather(orders_, group);
    const double gain = beam.improve(group, slope_, spare(), orders_);
    for (Index k = 0; k < length(group); ++k) {
      const Position& asset = book_[group[k]];
      shift_slope(group[k], (orders_[group[k]] - before[k]) * asset.price / asset.value);
    }
    return gain;
  }

  void descend() {
    Indices queue;
    slope_.setZero();
    for (Index i = 0; i < orders_.size(); ++i) {
      shift_slope(i, book_[i].deviation(orders_[i]));
      if (book_[i].target != 0) queue.push_back(i);
    }
    if (queue.empty()) return;
    if (!is_euclidean()) dual_ = {0, std::vector<double>(book_.size())};
    double loss = 0;
    double bound = -dual_.price * cash_ / book_[0].value;
    for (Index i = 0; i < orders_.size(); ++i) {
      loss += slope_[i] * book_[i].deviation(orders_[i]);
      bound += dual_.least[i];
    }
    const Index count = length(queue);
    const double good_enough =
        bound * (count > OrderSettings::kFew ? 1 + OrderSettings::kNegligible : 1);
    LotBeam beam(book_, metric_, dual_,
                 std::clamp(OrderSettings::kBeamWork / count, OrderSettings::kNarrowest,
                            OrderSettings::kWidest));
    const Index sweeps =
        std::clamp(OrderSettings::kMostVisits / count, Index{1}, OrderSettings::kMostSweeps);
    // Assets that were nearest to another choice share the first group.
    std::vector<double> keys = regrets_;
    const auto by_key = [&](Index a, Index b) {
      return std::pair(keys[a], a) < std::pair(keys[b], b);
    };
    RandomStream random(0);
    Indices group;
    for (Index sweep = 0, idle = 0; sweep < sweeps && idle < OrderSettings::kIdleSweeps; ++sweep) {
      check_interrupt();
      // An asset whose second choice costs more than the gap to the bound has its best already.
      const auto is_settled = [&](Index i) { return is_euclidean() && regrets_[i] > loss - bound; };
      queue.erase(std::remove_if(queue.begin(), queue.end(), is_settled), queue.end());
      std::sort(queue.begin(), queue.end(), by_key);
      const bool is_joint = sweep == 0 && !is_euclidean();
      const Index size = is_joint ? OrderSettings::kFirstGroup : OrderSettings::kGroup;
      const Index groups = (length(queue) + size - 1) / size;
      const double before = loss;
      for (Index g = 0; g < groups; ++g) {
        if (loss <= good_enough) return;
        group.assign(queue.begin() + length(queue) * g / groups,
                     queue.begin() + length(queue) * (g + 1) / groups);
        // Coarse lots go first, so that fine ones can make up for them. A lone group has been
        // searched in that order already, and keeps its random one.
        if (sweep == 0 || groups > 1) {
          for (const Index i : group) {
            keys[i] = -book_[i].lot * book_[i].price * std::sqrt(scale(i));
          }
          std::sort(group.begin(), group.end(), by_key);
        }
        loss -= improve(beam, group);
      }
      idle = before - loss <= OrderSettings::kNegligible * before ? idle + 1 : 0;
      for (const Index i : queue) keys[i] = random.uniform();
    }
  }

  std::vector<Position> book_;
  double cash_;
  const MatrixView& metric_;
  Vector orders_, slope_;
  std::vector<double> regrets_;
  CashPrice dual_;
};

}  // namespace

std::pair<Vector, Vector> find_orders(const MatrixView& terms, const Indices& starts,
                                      const Vector& budgets, const MatrixView& metric) {
  Vector orders(terms.cols());
  Vector lacking(budgets.size());
  parallel_for(budgets.size(), budgets.size() > 1, [&](Index k) {
    std::vector<Position> book;
    for (Index i = starts[k]; i < starts[k + 1]; ++i) book.emplace_back(terms.col(i).data());
    OrderSearch search(std::move(book), budgets[k], metric);
    lacking[k] = search.run();
    std::copy_n(search.orders().data(), search.orders().size(), orders.data() + starts[k]);
  });
  return {std::move(orders), std::move(lacking)};
}

}  // namespace tailfolio
