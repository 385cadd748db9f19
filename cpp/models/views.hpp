#pragma once

#include <string>
#include <vector>

#include "models/model.hpp"

// Expected returns that come from the user. They are stated for all the assets of a table, and each
// fit picks out those of its window.
namespace tailfolio {

// Means that change over the rows of a table.
struct KnownMeans {
  Matrix means;         // one column an entry; NaN where an asset has none
  Indices entries;      // by row: the column that is known at its end
  std::string missing;  // what to say of an asset that has none

  // Throws if one of the assets has none.
  Vector at(Index row, const Indices& assets) const;
};

// The law of `model`, moved to the means known on the window's last row, or to those of `source`.
ModelPtr known_mean_model(ModelPtr model, KnownMeans known);
ModelPtr fitted_mean_model(ModelPtr model, ModelPtr source);

// The returns that Black and Litterman (1992) predict, as mean + map (x - E x).
struct Posterior {
  Vector mean;
  Matrix map;
  std::vector<std::string> notes;
};

struct Views {
  Matrix portfolios;  // one view a column
  Vector values;      // their expected returns
  Vector confidences;
  std::vector<std::string> names;
  Vector market;  // in any unit; NaN where an asset has no weight
  double risk_aversion, tau;

  // For a law of these assets. A view on any other asset lapses, with a note.
  Posterior posterior(const Distribution& law, const Indices& assets) const;
};

ModelPtr black_litterman_model(ModelPtr model, Views views);

}  // namespace tailfolio
