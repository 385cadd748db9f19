#include "rolling/ledger.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {

Ledger::Ledger(const MatrixView& returns, Vector risk_free, const Universe& universe, bool drift)
    : returns_(returns),
      risk_free_(std::move(risk_free)),
      drift_(drift),
      log_returns_(universe.log_returns()) {
  for (Index asset = 0; asset < returns.cols(); ++asset) {
    const Index loss = universe.listings()[asset].wiped_out;
    if (loss != Listing::kNever) losses_.emplace_back(asset, loss);
    for (const Gap& gap : universe.halts(asset)) {
      if (gap.end < returns.rows() && gap.end <= loss) halts_.push_back({asset, gap});
    }
  }
  std::stable_sort(halts_.begin(), halts_.end(),
                   [](const Halt& a, const Halt& b) { return a.gap.begin < b.gap.begin; });
}

void Ledger::write_off(Eigen::Ref<Vector> values, Index row) const {
  for (const auto& [asset, loss] : losses_) {
    if (loss < row) values[asset] = 0;
  }
}

Ledger::Record Ledger::run(const MatrixView& targets, const Indices& starts,
                           const std::vector<bool>& skipped, const Vector& costs,
                           const Indices& cash) const {
  const Index count = length(starts);
  const Index periods = returns_.rows() - starts.front();
  Record record{Matrix::Zero(returns_.cols(), count), Vector::Zero(count), Vector::Zero(periods),
                Vector::Zero(periods), Vector()};
  const bool linear = log_returns_ && !drift_;
  Book book(*this, starts.front());
  Vector traded(returns_.cols());
  for (Index row = starts.front(), k = 0; row < returns_.rows(); ++row) {
    double cost = 0;
    if (k < count && starts[k] == row) {
      if (!skipped[k]) {
        traded = (targets.col(k) - book.weights()).cwiseAbs();
        write_off(traded, row);
        cost = costs.dot(traded);
        for (const Index column : cash) traded[column] = 0;
        record.turnover[k] = traded.sum();
        book.trade(targets.col(k));
      }
      record.weights.col(k) = book.weights();
      write_off(record.weights.col(k++), row);
    }
    const double gross = book.pass();
    const double net = gross - cost * (linear ? 1 : 1 + gross);
    if (!linear && (gross <= -1 || cost >= 1)) {
      record.ruin = row;
      break;
    }
    record.gross[row - starts.front()] = log_returns_ && drift_ ? std::log1p(gross) : gross;
    record.net[row - starts.front()] = log_returns_ && drift_ ? std::log1p(net) : net;
  }
  record.closing = book.weights();
  write_off(record.closing, returns_.rows());
  return record;
}

Book::Book(const Ledger& ledger, Index row)
    : ledger_(ledger),
      row_(row),
      weights_(Vector::Zero(ledger.returns_.cols())),
      earned_(weights_.size()) {}

double Book::pass() {
  const Index row = row_++;
  const bool convert = ledger_.drift_ && ledger_.log_returns_;
  const auto earned = [&](double r) { return std::isnan(r) ? 0 : (convert ? std::expm1(r) : r); };
  const double rate = earned(ledger_.risk_free_[row]);
  for (Index i = 0; i < earned_.size(); ++i) earned_[i] = earned(ledger_.returns_(row, i));
  for (const auto& [asset, loss] : ledger_.losses_) {
    if (loss < row) earned_[asset] = rate;
  }
  const auto& halts = ledger_.halts_;
  for (; next_halt_ < halts.size() && halts[next_halt_].gap.begin <= row; ++next_halt_) {
    const auto& [asset, gap] = halts[next_halt_];
    if (gap.end >= row) stakes_.push_back({asset, gap.end, weights_[asset]});
  }

  const double on_paper = (1 - weights_.sum()) * rate + weights_.dot(earned_);
  double total = on_paper;
  const auto resumes = [&](const Stake& stake) { return stake.resumption == row; };
  for (const Stake& stake : stakes_) {
    if (resumes(stake)) total += (stake.size - weights_[stake.asset]) * earned_[stake.asset];
  }
  stakes_.erase(std::remove_if(stakes_.begin(), stakes_.end(), resumes), stakes_.end());
  if (!ledger_.drift_ || total <= -1) return total;
  if (on_paper > -1) {
    weights_ = (weights_ + weights_.cwiseProduct(earned_)) / (1 + on_paper);
  } else {
    weights_.setZero();  // all that is left is the refund of a purchase on paper
  }
  for (Stake& stake : stakes_) stake.size /= 1 + total;
  return total;
}

Vector Holdings::at(Index row) {
  if (!book_ && orders_.empty()) return {};
  if (!book_) book_.emplace(ledger_, orders_.front().first);
  while (book_->row() < row) {
    if (!orders_.empty() && orders_.front().first == book_->row()) {
      book_->trade(orders_.front().second);
      orders_.pop_front();
    }
    book_->pass();
  }
  return orders_.empty() ? book_->weights() : orders_.back().second;
}

}  // namespace tailfolio
