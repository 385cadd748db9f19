#pragma once

#include <functional>
#include <vector>

#include "common/single_panel.hpp"
#include "common/window.hpp"

namespace tailfolio {

// A window's rows x, taken from an origin near their mean, and the two passes over them that make
// up most of an EM iteration: sums under given masses, and distances. A pass that differs little
// from the last finds only the difference, in single precision. An estimate of the rounding so
// gathered decides when a pass is made afresh.
class EmRows {
 public:
  explicit EmRows(const Window& window) { assign(window); }

  // In the units of the distances' own metric. Until this is called every pass is made afresh.
  void allow_rounding(double accuracy) { accuracy_ = accuracy; }

  // Takes a window of the same assets, and forgets the last passes.
  void assign(const Window& window);
  // The weight of a row that enters, from its distance under the last fit and its probability.
  using Weigher = std::function<double(double, double)>;
  // Takes a window that differs by a few rows and keeps the passes, or else returns false. Rows
  // that enter take the places of those that leave.
  bool slide(const Window& window, const Weigher& weigher);
  // After a slide, about the distances that the new sums would give, for two thin passes a row.
  // False if they are better measured.
  bool foretell_distances(Vector& out);

  const Panel& panel() const { return panel_; }
  const Vector& origin() const { return origin_; }

  void set_masses(const Vector& masses);  // a row vector c
  const Vector& masses() const { return masses_; }
  const Vector& first() const { return first_; }    // the sum of c x
  const Matrix& second() const { return second_; }  // the lower triangle of the sum of c x x'

  // Finds |upper' x - shift|^2 for each row. It keeps `upper`, and leaves spare storage there.
  void measure(Matrix& upper, const Vector& shift);
  const Matrix& upper() const { return upper_; }
  const Vector& distances() const { return distances_; }

 private:
  // A row that has entered or left, its whitened form, and the mass that the sums gained by it.
  struct Exchange {
    Vector x, z;
    double mass = 0;
  };

  void whiten(Index t, Exchange& row) const;
  void replace_row(Index t, const Window& window, Index row, const Weigher& weigher, Exchange& out,
                   Exchange& in);
  // Finds the move from the last triangle and shift, and returns its size relative to them.
  double find_move(const Matrix& upper, const Vector& shift);
  // Adds a change of this size to `drift`, and says whether single precision can still bear it.
  bool absorb(double change, double amplification, double& drift);

  double accuracy_ = 0;
  Panel panel_;
  SinglePanel single_;
  Indices columns_;
  Indices rows_, places_;  // the window's rows, and where each is in the panel
  Vector origin_, masses_, first_, shift_, shift_move_, distances_, change_;
  Matrix second_, upper_, upper_move_, moves_, precisions_;
  std::vector<Exchange> exchanges_;  // of the last slide
  Vector sizes_;  // the roots of the largest diagonal that `second_` has had since it was exact
  double inflation_ = 1;  // of errors in `second_` when whitened: a variance inflation factor
  double sum_drift_ = kInfinity, distance_drift_ = kInfinity;
};

}  // namespace tailfolio
